about: "Lu's Tables 4.1 and 4.2: the traditional scalings of L-SR1, and L-BFGS"
solvers:
  - {name: lsr1, scaling: M1, label: M1}
  - {name: lsr1, scaling: M2, label: M2}
  - {name: lsr1, scaling: M3, label: M3}
  - {name: lbfgs, label: M4}
m: 4
problems: lu-set2
tables: [lu-4.1, lu-4.2]
