about: An example of your own solver and problem, from mine.py beside this file
solvers:
  - lbfgs
  - {python: "mine.py:barzilai_borwein", window: [1, 10], label: mine}
problems:
  - {python: "mine.py:valley", n: [10, 100]}
  - {name: LIARWHD, n: 100, perturb: 0.1, seeds: 3}
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000, seconds: 1m}
