"""Figures, diagrams, equations and tables. Each takes plain data, and knows no model or fit."""
