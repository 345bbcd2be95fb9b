"""Runs to costs, rankings, statistics, profiles and curves."""
