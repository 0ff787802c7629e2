"""First plans, and the greedy steps that add and drop shifts."""
