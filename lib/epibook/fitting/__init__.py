"""Fit a model to counts, and say how far the result can be trusted. Start at ``fit``."""
