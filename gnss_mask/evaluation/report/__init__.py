"""One HTML file that shows what happened on a drive. It needs no network and no plotting library."""

from gnss_mask.evaluation.report.page import render_report

__all__ = ["render_report"]
