"""Sliders for any model: ipywidgets under a live kernel, and JavaScript on a static page."""
