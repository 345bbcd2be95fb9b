about: swift on CUTEst problems that had no part in its design; needs a real CUTEst
solvers: [scipy-lbfgsb, swift, lbfgs]
problems: [pycutest:BROWNAL:N=200, pycutest:BROYDN3DLS:N=1000, pycutest:CHNROSNB:N=50,
  pycutest:CHNRSNBM:N=50, pycutest:DIXMAANM1:M=500, pycutest:DIXMAANO:M=500, pycutest:EIGENALS:N=10,
  pycutest:EIGENBLS:N=10, pycutest:ERRINRSM:N=50, pycutest:EXTROSNB:N=100, pycutest:FMINSRF2:P=32,
  pycutest:GENHUMPS:N=500, pycutest:HILBERTB:N=50, pycutest:HYDCAR6LS, pycutest:LUKSAN11LS,
  pycutest:LUKSAN12LS, pycutest:LUKSAN14LS, pycutest:LUKSAN17LS, pycutest:LUKSAN22LS,
  pycutest:METHANB8LS, pycutest:MODBEALE:N/2=500, pycutest:OSCIGRAD:N=100, pycutest:SPIN2LS:N=20,
  pycutest:SSBRYBND:N=100, pycutest:STRTCHDV:N=1000, pycutest:TRIGON1:N=100, pycutest:YATP1LS:N=20,
  pycutest:YATP2LS:N=20, pycutest:CHWIRUT1LS, pycutest:CLIFF, pycutest:CUBE, pycutest:DENSCHND,
  pycutest:DEVGLA1, pycutest:ENGVAL2, pycutest:GROWTHLS, pycutest:GULF, pycutest:HATFLDD,
  pycutest:HATFLDE, pycutest:HEART6LS, pycutest:HEART8LS, pycutest:HUMPS, pycutest:JENSMP,
  pycutest:LANCZOS1LS, pycutest:LOGHAIRY, pycutest:MEXHAT, pycutest:OSBORNEA, pycutest:PALMER1D,
  pycutest:PALMER5C, pycutest:YFITU]
m: 10
stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}
tables: summary
