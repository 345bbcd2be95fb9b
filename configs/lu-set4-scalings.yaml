about: "Lu's Tables 4.8 and 4.9: the scalings that keep L-SR1 positive definite"
solvers:
  - {name: lossr1, label: M5}
  - {name: lsr1, scaling: M6, margin: fixed, label: M6}
  - {name: lsr1, scaling: M7, label: M7}
m: 4
# The thesis prints f = x'Gx. This factor is a fit to the first steps of its Tables 4.6 and 4.9.
problems: {name: lu-set4, scale_f: 0.25}
tables: [lu-4.8, lu-4.9]
