"""Declare a model, as ``flows`` or in ``discrete`` days. Start at ``declaration``."""
