"""Other people's solvers: the peers, and users' own."""
