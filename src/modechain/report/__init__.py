"""The result of a search as one HTML page that needs no network."""

from modechain.report._page import html, save

__all__ = ["html", "save"]
