about: An example that needs a real CUTEst; it takes every small unconstrained problem
solvers: [swift, lbfgs, scipy-lbfgsb]
problems:
  - {name: pycutest, classification: "?UR2", size: fixed, max_n: 10}
  - pycutest:GENROSE:N=500
stop: {max_nfe: 10000, seconds: 1m}
tables: summary
