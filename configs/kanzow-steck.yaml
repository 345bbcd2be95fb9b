about: "Kanzow and Steck's regularised L-BFGS, in both forms, on their CUTEst problems"
solvers:
  - {name: reg-lbfgs, label: monotone}
  - {name: reg-lbfgs, nonmonotone: 8, label: nonmonotone}
m: 5
# `lsqn reproduce` leaves out those `sif:` problems of the set whose files cannot be had.
problems: kanzow-steck
stop: {rule: gmax, tol: 1.0e-4, max_nfe: 100000}
tables: kanzow-steck-nfe
