"""The fleet node, and the planner's end of what it publishes."""
