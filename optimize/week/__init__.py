"""Planning a week, one kind of day at a time."""
