about: swift against the peers on Lu's Set III; needs the extra [peers]
solvers: [scipy-lbfgsb, swift, lbfgs, lsr1, liblbfgs, nlopt-lbfgs, cg-descent, scipy-cg]
problems: lu-set3
m: 10
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}
tables: summary
