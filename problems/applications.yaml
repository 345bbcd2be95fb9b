about: 15 objectives of the kinds that people give to L-BFGS, on synthetic data
stop: {rule: gmax, tol: 1.0e-6, max_nfe: 10000}
problems:
  - assimilation
  - atom-cluster
  - control
  - crf
  - deblur
  - gaussian-process
  - mds
  - mixture
  - network
  - nmf
  - poisson
  - robust
  - smoothing
  - softmax
  - transport
