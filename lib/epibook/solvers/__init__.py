"""Compile and run a numbered ``system`` of equations. Start at ``solver``."""
