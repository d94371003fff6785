"""The channel that the planner expects, and the CSI that corrects it."""
