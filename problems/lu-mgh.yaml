about: The 17 problems of Lu's Table 4.7, most from Moré, Garbow and Hillstrom
stop: {rule: lu, tol: 1.0e-5, max_itn: 2000}
problems:
  - {name: BEALE, n: 2, label: Beale}
  - {name: MGH-BIGGS, n: 6, label: Biggs}
  - {name: MGH-BOX3, n: 3, label: Box 3-D}
  - {name: BROWNBS, n: 2, label: Brown}
  - {name: MGH-CHEBYQUAD, n: 9, label: Cheby}
  - {name: BROWNDEN, n: 4, label: Dennis}
  - {name: MGH-GAUSSIAN, n: 3, label: Gaussian}
  - {name: MGH-GULF, n: 3, label: Gulf}
  - {name: MGH-HELICAL, n: 3, label: Helical}
  - {name: PENALTY1, n: 10, label: Penalty I}
  - {name: PENALTY2, n: 10, label: Penalty II}
  - {name: POWELLSG, n: 100, label: Powell}
  - {name: TRIDIA, n: 100, label: Tridia}
  - {name: MGH-TRIG, n: 100, label: Trig}
  - {name: MGH-VARDIM, n: 10, label: Var Dim}
  - {name: MGH-WATSON, n: 9, label: Watson}
  - {name: WOODS, n: 100, label: Wood}
