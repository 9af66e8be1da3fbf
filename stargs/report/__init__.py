"""A settlement as one web page that needs nothing from outside."""

from stargs.report.page import render_report

__all__ = ["render_report"]
