"""Each paper's layouts, claims and study, and the comparison with its printed figures."""
