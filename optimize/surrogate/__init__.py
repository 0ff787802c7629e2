"""The surrogate: a surrogate of a roster's service, by which the search compares moves."""
