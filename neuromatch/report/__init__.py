"""The self-contained page that describes a run."""

from .page import render_html, write_report

__all__ = ["render_html", "write_report"]
