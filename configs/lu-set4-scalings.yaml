about: "Lu's Tables 4.8 and 4.9: the scalings that keep L-SR1 positive definite"
solvers:
  - {name: lossr1, label: M5}
  - {name: lsr1, scaling: M6, label: M6}
  - {name: lsr1, scaling: M7, label: M7}
m: 4
problems: lu-set4
tables: [lu-4.8, lu-4.9]
