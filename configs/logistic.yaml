about: Logistic regression, with features that are badly scaled or correlated
solvers: [scipy-lbfgsb, swift, lbfgs]
problems:
  - {name: logistic, n: 200, samples: 2000, spread: [1, 100], correlation: [0, 0.9], l2: [1e-3, 1e-6],
     seeds: [1, 2, 3]}
m: 10
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}
tables: means
