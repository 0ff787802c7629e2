"""The clock, and how a search shares out its time."""
