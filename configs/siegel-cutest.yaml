about: "Buhmann and Siegel's Table 3: scaling and restarts on six large CUTEst problems"
solvers:
  - {name: lbfgs, scaling: first, c1: 0.01, label: Nocedal}
  - {name: lbfgs, scaling: geometric, c1: 0.01, label: Nocedal-geo}
  - {name: siegel-a8, label: A8}
  - {name: siegel-a9, label: A9}
m: 10
problems: siegel-cutest
tables: siegel-3
