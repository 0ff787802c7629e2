"""From a dispatch export and a list of stations to an instance."""
