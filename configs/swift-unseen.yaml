about: swift on CUTEst problems of many kinds and sizes
solvers: [scipy-lbfgsb, swift, lbfgs]
problems: [sif:BROWNAL:N=200, sif:BROYDN3DLS:N=1000, sif:CHNROSNB:N=50,
  sif:CHNRSNBM:N=50, sif:DIXMAANM1:M=500, sif:DIXMAANO:M=500, sif:EIGENALS:N=10,
  sif:EIGENBLS:N=10, sif:ERRINRSM:N=50, sif:EXTROSNB:N=100, sif:FMINSRF2:P=32,
  sif:GENHUMPS:N=500, sif:HILBERTB:N=50, sif:HYDCAR6LS, sif:LUKSAN11LS,
  sif:LUKSAN12LS, sif:LUKSAN14LS, sif:LUKSAN17LS, sif:LUKSAN22LS,
  sif:METHANB8LS, sif:MODBEALE:N/2=500, sif:OSCIGRAD:N=100, sif:SPIN2LS:N=20,
  sif:SSBRYBND:N=100, sif:STRTCHDV:N=1000, sif:TRIGON1:N=100, sif:YATP1LS:N=20,
  sif:YATP2LS:N=20, sif:CHWIRUT1LS, sif:CLIFF, sif:CUBE, sif:DENSCHND,
  sif:DEVGLA1, sif:ENGVAL2, sif:GROWTHLS, sif:GULF, sif:HATFLDD,
  sif:HATFLDE, sif:HEART6LS, sif:HEART8LS, sif:HUMPS, sif:JENSMP,
  sif:LANCZOS1LS, sif:LOGHAIRY, sif:MEXHAT, sif:OSBORNEA, sif:PALMER1D,
  sif:PALMER5C, sif:YFITU]
m: 10
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}
tables: summary
