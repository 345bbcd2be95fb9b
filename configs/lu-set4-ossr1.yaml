about: "Lu's Tables 4.5 and 4.6: L-SR1 against L-OSSR1 on random quadratics"
solvers:
  - {name: lsr1, scaling: M3, label: M3}
  - {name: lossr1, label: M5}
m: 4
# The thesis prints f = x'Gx. This factor is a fit to the first steps of its Tables 4.6 and 4.9.
problems: {name: lu-set4, scale_f: 0.25}
tables: [lu-4.5, lu-4.6]
