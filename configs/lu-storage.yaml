about: "Lu's Table 5.1: what L-SR1 stores, at the largest n of his Set III"
solvers: {name: lsr1, margin: fixed, label: L-SR1}
m: [4, 5, 10]
problems: DQDRTIC:n=5000
stop: {rule: lu, tol: 1e-5, max_itn: 2000}
tables: lu-5.1
