"""Figures, and the HTML report of a fit."""

from pyhawkes.report.overlays import overlay_curves, render_overlays
from pyhawkes.report.render import render_forecast, render_run

__all__ = ["overlay_curves", "render_forecast", "render_overlays", "render_run"]
