"""The methods, the parts that they are made of, and other people's solvers."""
