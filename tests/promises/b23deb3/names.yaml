# What `lsqn list` showed.
solvers: [bfgs, lbfgs, lbfgs-extra, lossr1, lsr1, ossr1, siegel-a1, siegel-a2, siegel-a3, siegel-a3hh,
  siegel-a4, siegel-a5, siegel-a6, siegel-a7, siegel-a8, siegel-a9, sr1, swift, cg-descent, liblbfgs,
  nlopt-lbfgs, scipy-cg, scipy-lbfgsb]
problems: [ALLINITU, ARGLINA, ARGLINC, ARWHEAD, BARD, BDQRTIC, BEALE, BOX3, BRKMCC, BROWNBS, BROWNDEN,
  BROYDN7D, BRYBND, CH-FRDRTH, CH-ROSBRK, CHAINWOO, COSINE, CRAGGLVY, CURLY10, CURLY20, CURLY30, DENSCHNA,
  DENSCHNC, DENSCHNE, DIXMAANA1, DIXMAANB, DIXMAANC, DIXMAAND, DIXMAANE1, DIXMAANF, DIXMAANG, DIXMAANH,
  DIXMAANI1, DIXMAANJ, DIXMAANK, DIXMAANL, DQDRTIC, DQRTIC, EDENSCH, EG2, ENGVAL1, EX-FRDRTH, EX-POW-SRx1,
  EX-ROSBRK, EX-ROSBRKx1, EXPFIT, FLETCBV2, FLETCBV3, FMINSURF, FREUROTH, GOR, HIMMELBB, HIMMELBG,
  INDEF, INDEFM, LIARWHD, LMS, MANCINO, MGH-BIGGS, MGH-BOX3, MGH-CHEBYQUAD, MGH-GAUSSIAN, MGH-GULF,
  MGH-HELICAL, MGH-TRIG, MGH-VARDIM, MGH-WATSON, MOREBV, MOREBVOLD, MSQRTALS, MSQRTBLS, NCB20, NCB20B,
  NONCVXU2, NONCVXUN, NONDIA, NONDQUAR, NONMSQRT, PE, PENALTY1, PENALTY2, POWELLSG, POWER, PSP, Q12,
  Q20, QOR, QUARTC, ROSENBR, S308, SCHMVETT, SENSORS, SINQUAD, SINQUAD2, SISSER, SNAIL, SPARSINE,
  SPARSQUR, SPMSRTLS, SROSENBR, TESTQUAD, TOINT-VAR, TOINTGSS, TQUARTIC, TRIDB, TRIDIA, TRIDT, TRIGT,
  VAREIGVL, WOODS, WR-EX-WOOD, least-squares, logistic, quadratic, quartic, siegel]
sets: [al-baali, all, lu-mgh, lu-set1, lu-set2, lu-set3, lu-set4, siegel-cutest, smoke]
configs: [al-baali-q20, al-baali, cutest-small, gate, logistic, lu-cosines, lu-set1, lu-set2, lu-set3,
  lu-set4-ossr1, lu-set4-scalings, lu-srosenbr, my-solver, siegel-cutest, siegel-full, siegel-limited,
  smoke, swift-ablation, swift-rivals, swift-unseen]
tables: [detail, summary, means, lu-4.1, lu-4.2, lu-4.3, lu-4.4, lu-4.5, lu-4.6, lu-4.7, lu-4.8, lu-4.9,
  lu-6.1, lu-6.2, lu-6.3, lu-6.4, lu-6.5, lu-6.6, lu-6.7, lu-6.8, lu-6.9, lu-6.10, lu-6.11, lu-6.12,
  lu-6.13, lu-6.14, al-baali-1, al-baali-2, al-baali-3, al-baali-4, al-baali-5, siegel-1, siegel-2,
  siegel-3]
