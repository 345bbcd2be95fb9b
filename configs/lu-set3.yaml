about: "Lu's Tables 6.1 to 6.14: L-SR1 against L-BFGS on 55 large problems"
solvers:
  - {name: lsr1, margin: fixed, label: L-SR1}
  - {name: lbfgs, label: L-BFGS}
m: [4, 5, 6, 7, 8, 10]
problems: lu-set3
tables: [lu-6.1, lu-6.2, lu-6.3, lu-6.4, lu-6.5, lu-6.6, lu-6.7, lu-6.8, lu-6.9, lu-6.10, lu-6.11,
         lu-6.12, lu-6.13, lu-6.14]
