"""The surrogate: a quick estimate of a roster's service, by which the search compares moves."""
