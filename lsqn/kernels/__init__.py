"""Compiled vector and small-matrix algebra, in a fixed order of operations."""
