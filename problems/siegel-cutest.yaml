about: The six CUTEst problems of Buhmann and Siegel's Table 3
stop: {rule: gnorm-f, tol: 1.0e-6, max_nfe: 60000}
m: 10
problems:
  - NCB20:n=5010
  - CURLY10:n=10000
  - CURLY20:n=10000
  - CURLY30:n=10000
  - INDEFM:n=100000
  - NONCVXU2:n=5000
