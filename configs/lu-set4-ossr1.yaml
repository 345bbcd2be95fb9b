about: "Lu's Tables 4.5 and 4.6: L-SR1 against L-OSSR1 on random quadratics"
solvers:
  - {name: lsr1, scaling: M3, label: M3}
  - {name: lossr1, label: M5}
m: 4
problems: lu-set4
tables: [lu-4.5, lu-4.6]
