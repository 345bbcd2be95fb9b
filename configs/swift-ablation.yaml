about: swift with one part taken away at a time
solvers:
  - scipy-lbfgsb
  - swift
  - swift:line_search=more-thuente
  - swift:diagonal=never
  - swift:diagonal=always
  - swift:band=false
  - swift:convolution=false
  - swift:band=false,convolution=false
  - swift:polynomial=false
  - swift:interpolate=false
  - swift:correct=false
  - swift:cycles=1
problems: lu-set3
m: 10
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}
tables: summary
