"""The exact engine, which solves the hypercube model's equations over all of its states."""
