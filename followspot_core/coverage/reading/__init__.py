"""Logs of position and level, from CSV files and ROS bags."""

from followspot_core.coverage.reading.logs import Choices, read_logs

__all__ = ["Choices", "read_logs"]
