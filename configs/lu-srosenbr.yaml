about: "Lu's Table 4.4: dense SR1 and OSSR1 on SROSENBR at two tolerances"
solvers:
  - {name: sr1, label: SR1}
  - {name: ossr1, label: OSSR1}
problems: {name: SROSENBR, n: [10, 50]}
stop: {rule: lu, tol: [1e-5, 1e-9], max_itn: 2000}
tables: lu-4.4
