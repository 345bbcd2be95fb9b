about: The 27 problems of Al-Baali's Table 5, five of them stand-ins
stop: {rule: al-baali, max_nfe: 30000}
m: 10
problems:
  - EX-ROSBRK:n=1000
  - EX-ROSBRKx1:n=1000
  - EX-FRDRTH:n=1000
  - CH-FRDRTH:n=1000
  - {name: POWELLSG, n: 1000, label: EX-POW-SR}
  - EX-POW-SRx1:n=1000
  - {name: MGH-VARDIM, n: 1000, label: VAR-DIM}
  - {name: PENALTY1, n: 1000, label: PENLTY I}
  - {name: ENGVAL1, n: 1000, label: EX-ENGLV1}
  - WR-EX-WOOD:n=1000
  - {name: MGH-TRIG, n: 1000, label: TRIGS}
  - TRIDB:n=1000
  - TRIDT:n=1000
  - {name: SPMSRTLS, n: 1000, label: SP-MXSQRT}
  - LMS:n=961
  - TRIGT:n=100
  - {name: TOINT-VAR, n: 100, label: VAR(-3.4)}
  - {name: MSQRTALS, n: 100, label: MXSQRT 1}
  - {name: MSQRTBLS, n: 100, label: MXSQRT 2}
  - Q12:n=100
  - Q20:n=100
  - CH-ROSBRK:n=100
  - PE:n=100
  - {name: MOREBV, n: 100, label: BVP}
  - QOR:n=50
  - GOR:n=50
  - PSP:n=50
