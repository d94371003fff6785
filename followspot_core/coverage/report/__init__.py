"""The page that `followspot coverage --report` writes."""

from followspot_core.coverage.report.page import write_report

__all__ = ["write_report"]
