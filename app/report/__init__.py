"""The self-contained HTML report."""

from modalshift.app.report.page import write_report

__all__ = ["write_report"]
