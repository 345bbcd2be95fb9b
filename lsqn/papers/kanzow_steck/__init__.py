"""Kanzow and Steck (2023)."""
