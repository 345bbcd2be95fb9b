about: "Al-Baali's Table 5: extra updates on his 27 problems"
solvers:
  - {name: lbfgs-extra, p: 0, label: p=0}
  # His nu shows that here the criterion was tested once for every m updates.
  - {name: lbfgs-extra, p: 21, eps: 1e-6, test: cycle, label: p=21 eps=1e-6}
  - {name: lbfgs-extra, p: 21, eps: 0, label: p=21 eps=0}
m: 10
problems: al-baali
tables: al-baali-5
