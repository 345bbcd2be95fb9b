"""Buhmann and Siegel (2020)."""
