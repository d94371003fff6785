"""Where a fleet's link is weak, from its own logs of position and level."""
