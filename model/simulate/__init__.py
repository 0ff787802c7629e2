"""A discrete-event simulator. It shares the input and result types with the other engines, and none of their logic."""
