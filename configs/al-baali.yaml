about: "Al-Baali's Table 5: extra updates on his 27 problems"
solvers:
  # His rule holds only once f has stopped falling, so the search must cope with rounding in f.
  - &extra {name: lbfgs-extra, line_search: approximate-wolfe, p: 0, label: p=0}
  # His nu shows that here the criterion was tested once for every m updates.
  - {<<: *extra, p: 21, eps: 1e-6, test: cycle, label: p=21 eps=1e-6}
  - {<<: *extra, p: 21, eps: 0, label: p=21 eps=0}
m: 10
problems: al-baali
tables: al-baali-5
