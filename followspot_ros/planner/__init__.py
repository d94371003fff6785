"""The planner node: poses and CSI in, targets out."""
