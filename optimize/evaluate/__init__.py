"""Full evaluations of rosters, their ranking, and the incumbent."""
