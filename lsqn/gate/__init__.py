"""Baselines, verdicts on fresh runs, and the forms of a verdict."""
