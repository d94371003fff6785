"""A run as one self-contained HTML page."""

from followspot_core.simulation.report.page import write_report

__all__ = ["write_report"]
