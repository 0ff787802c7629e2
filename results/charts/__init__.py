"""Charts as plain geometry, which the templates draw."""
