about: "Buhmann and Siegel's Table 1: the full-memory methods on a stand-in for the Siegel test"
solvers:
  - {name: bfgs, line_search: tolmin, label: BFGS}
  - {name: siegel-a3hh, line_search: tolmin, label: A3HH}
  - {name: siegel-a3, line_search: tolmin, label: A3}
  - {name: siegel-a5, line_search: tolmin, label: A5}
problems:
  - {name: siegel, n: 20, seeds: 20, stop: {tol: [1e-2, 1e-4, 1e-6, 1e-8]}}
  - {name: siegel, n: [50, 100, 200, 500, 1000], seeds: 20}
stop: {rule: gnorm, tol: 1e-6, max_nfe: 10000}
tables: siegel-1
