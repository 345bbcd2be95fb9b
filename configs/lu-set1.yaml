about: "Lu's Table 4.3: dense SR1, with and without Osborne and Sun's scaling"
solvers:
  - {name: sr1, label: SR1}
  - {name: ossr1, label: OSSR1}
# Set I without SROSENBR, which has its own table.
problems: [ALLINITU, BARD, BEALE, BOX3, BRKMCC, BROWNBS, BROWNDEN, DENSCHNA, DENSCHNC, DENSCHNE,
           EXPFIT, HIMMELBB, HIMMELBG, S308, SISSER, SNAIL]
stop: {rule: lu, tol: 1e-5, max_itn: 2000}
tables: lu-4.3
