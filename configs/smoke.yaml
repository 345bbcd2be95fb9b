about: A first run, over in seconds
solvers: [swift, lbfgs, lsr1, scipy-lbfgsb]
problems: smoke
