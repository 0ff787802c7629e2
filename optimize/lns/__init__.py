"""Large neighbourhood search: many changes at once, chosen by a MILP or by tabu search."""
