solvers: [lbfgs, "lsr1:m=5", scipy-lbfgsb]
problems: [ROSENBR, "POWELLSG:n=4"]
