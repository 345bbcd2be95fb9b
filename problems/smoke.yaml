about: Eight small, quick problems that any sound method solves
problems:
  - ROSENBR
  - BEALE
  - MGH-HELICAL
  - DIXMAANB:n=90
  - LIARWHD:n=100
  - SPMSRTLS:n=28
  - quadratic:n=20
  - logistic:n=10,samples=200
