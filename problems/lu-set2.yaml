about: Lu's Set II, 34 CUTEst problems with n = 100
stop: {rule: lu, tol: 1.0e-5, max_itn: 2000}
m: 4
problems:
  - ARGLINA:n=100
  - ARGLINC:n=100
  - ARWHEAD:n=100
  - BDQRTIC:n=100
  - BROYDN7D:n=100
  - BRYBND:n=100
  - COSINE:n=100
  - CRAGGLVY:n=100
  - DQDRTIC:n=100
  - DQRTIC:n=100
  - ENGVAL1:n=100
  - FLETCBV2:n=100
  - FREUROTH:n=100
  - LIARWHD:n=100
  - MANCINO:n=100
  - {name: MOREBVOLD, n: 100, label: MOREBV}
  - NCB20B:n=100
  - NONCVXUN:n=100
  - NONDIA:n=100
  - PENALTY1:n=100
  - PENALTY2:n=100
  - POWELLSG:n=100
  - POWER:n=100
  - QUARTC:n=100
  - SCHMVETT:n=100
  - SENSORS:n=100
  - {name: SINQUAD2, n: 100, label: SINQUAD}
  - SPARSQUR:n=100
  - SPMSRTLS:n=100
  - SROSENBR:n=100
  - TOINTGSS:n=100
  - TQUARTIC:n=100
  - TRIDIA:n=100
  - WOODS:n=100
