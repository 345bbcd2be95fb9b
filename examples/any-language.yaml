# First compile the program: cc -O2 -o examples/lbfgs examples/lbfgs.c -lm
solvers:
  - lbfgsb
  - {command: ./lbfgs, label: in-c, m: [3, 10]}
problems:
  - ROSENBR
  - WOODS:n=100
  - POWELLSG:n=100
stop: {tol: 1e-5, seconds: 1m}
