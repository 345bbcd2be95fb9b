about: An example of a selection; it takes every small unconstrained CUTEst problem
solvers: [swift, lbfgs, scipy-lbfgsb]
problems:
  - {name: sif, classification: "?UR2", size: fixed, max_n: 10}
  - sif:GENROSE:N=500
stop: {max_nfe: 10000, seconds: 1m}
tables: summary
