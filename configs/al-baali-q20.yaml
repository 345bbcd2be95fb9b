about: "Al-Baali's Tables 1 to 4: extra updates on the quartic Q20, by m, p and eps"
solvers:
  - &extra {name: lbfgs-extra, m: 5, p: [0, 5, 10, 20, 45], eps: [1e-2, 1e-4, 1e-6, 1e-10, 0]}
  - {<<: *extra, m: 10, p: [0, 10, 20, 40, 90]}
  - {<<: *extra, m: 20, p: [0, 20, 40, 80, 180]}
  - {<<: *extra, m: 40, p: [0, 40, 80, 160, 360]}
  # He sets Table 4 against this run, whose memory holds every pair.
  - {name: lbfgs, m: 200, label: m=200}
problems: Q20:n=100
stop: {rule: al-baali}
tables: [al-baali-1, al-baali-2, al-baali-3, al-baali-4, al-baali-m200]
