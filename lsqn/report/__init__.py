"""Stored runs as a report: `analysis` finds the numbers, and `render` gives them a form."""
