"""Writing a result's files and its folder."""
