"""When to move which panel."""
