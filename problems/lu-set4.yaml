about: Lu's Set IV, 10 random convex quadratics, with 10 seeds each
stop: {rule: lu, tol: 1.0e-5, max_itn: 2000}
m: 4
problems:
  - {name: quadratic, n: 5, spectrum: lu-square, seeds: 10, label: "1"}
  - {name: quadratic, n: 5, spectrum: lu-cube, seeds: 10, label: "2"}
  - {name: quadratic, n: 10, spectrum: lu-square, seeds: 10, label: "3"}
  - {name: quadratic, n: 10, spectrum: lu-cube, seeds: 10, label: "4"}
  - {name: quadratic, n: 15, spectrum: lu-square, seeds: 10, label: "5"}
  - {name: quadratic, n: 15, spectrum: lu-cube, seeds: 10, label: "6"}
  - {name: quadratic, n: 20, spectrum: lu-square, seeds: 10, label: "7"}
  - {name: quadratic, n: 20, spectrum: lu-cube, seeds: 10, label: "8"}
  - {name: quadratic, n: 50, spectrum: lu-square, seeds: 10, label: "9"}
  - {name: quadratic, n: 50, spectrum: lu-cube, seeds: 10, label: "10"}
