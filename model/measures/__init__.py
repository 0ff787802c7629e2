"""What is measured of a plan, and the standards that set bounds on those measures."""
