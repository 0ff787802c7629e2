"""The sentences and figures in which summaries and reports speak to a planner."""
