"""What a planner describes: an instance, with its demand, shifts and limits, and a plan for it."""
