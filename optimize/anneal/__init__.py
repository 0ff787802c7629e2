"""Simulated annealing: its moves, and the chains that make them."""
