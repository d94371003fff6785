"""The driver node: targets in, stages moved, joint states out."""
