solvers:
  - lbfgs
  - lsr1:m=5
  - scipy-lbfgsb
  - {python: "mine.py:broken", label: broken}
problems:
  - ROSENBR
  - {name: WOODS, n: 4, perturb: 0.1, seeds: 2}
tables: [detail, means]
