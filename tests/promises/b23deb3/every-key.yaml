name: every-key
about: Each key that a spec can have
x-shared: &small {n: 4}
m: [3, 4]
solvers:
  - lbfgs
  - {name: lbfgs, m: 2, c2: [0.5, 0.8], label: swept}
  - {python: "mine.py:descent", rate: 0.25, label: mine}
problems:
  - {<<: *small, name: WOODS, perturb: 0.1, seeds: 2}
  - {<<: *small, name: POWELLSG, rotate: true, permute: true, scale_x: 2, scale_f: 3, seeds: [5]}
  - {name: ROSENBR, noise_f: 1e-12, noise_g: 1e-12, seed: 1, label: noisy, stop: {tol: [1e-2, 1e-3]}}
  - {python: "mine.py:bowl", n: 3, depends: [gated.yaml]}
stop: {rule: gnorm, tol: 1e-5, max_itn: 500, max_nfe: 1e4, seconds: 10m}
tables: [detail, summary, means]
memory: 2GB
cutest: false
