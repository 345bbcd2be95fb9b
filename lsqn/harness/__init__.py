"""The judge of a run: it counts, applies the stop rule, and knows no method."""
