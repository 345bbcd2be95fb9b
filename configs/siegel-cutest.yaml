about: "Buhmann and Siegel's Table 3: scaling and restarts on six large CUTEst problems"
solvers:
  # This scaling is a fit to the printed column. The paper's text names other scalings.
  - &search {name: lbfgs, scaling: latest-step, line_search: tolmin, c1: 0.01, label: Nocedal}
  - {<<: *search, scaling: geometric, label: Nocedal-geo}
  - {name: siegel-a8, line_search: tolmin, label: A8}
  - {name: siegel-a9, line_search: tolmin, label: A9}
  # The table has no column for these, but the paper's conclusions speak of them.
  - {name: siegel-a7, line_search: tolmin, label: A7}
  - {name: siegel-a8, scaling: geometric, line_search: tolmin, label: A8-geo}
  - {<<: *search, scaling: latest, label: L-BFGS}
m: 10
problems: siegel-cutest
tables: [siegel-3, siegel-unprinted]
