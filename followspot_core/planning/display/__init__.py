"""What the planner believes, as plain values for rviz and the live page."""
