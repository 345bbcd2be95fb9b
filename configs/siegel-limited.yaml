about: "Buhmann and Siegel's Table 2: the limited-memory methods on a stand-in for the Siegel test"
solvers:
  - {name: lbfgs, scaling: first, line_search: tolmin, c1: 0.01, label: Nocedal}
  - {name: siegel-a6, line_search: tolmin, label: A6}
  - {name: siegel-a7, line_search: tolmin, label: A7}
  - {name: siegel-a8, line_search: tolmin, label: A8}
m: 10
problems: {name: siegel, n: [100, 200, 500, 1000], seeds: 20}
stop: {rule: gnorm, tol: 1e-6, max_nfe: 10000}
tables: siegel-2
