about: Lu's Set I, 18 small CUTEst problems
stop: {rule: lu, tol: 1.0e-5, max_itn: 2000}
problems:
  - ALLINITU
  - BARD
  - BEALE
  - BOX3
  - BRKMCC
  - BROWNBS
  - BROWNDEN
  - DENSCHNA
  - DENSCHNC
  - DENSCHNE
  - EXPFIT
  - HIMMELBB
  - HIMMELBG
  - S308
  - SISSER
  - SNAIL
  - SROSENBR:n=10
  - SROSENBR:n=50
