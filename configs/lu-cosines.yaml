about: "Lu's Table 4.7: how small the cosines of dense SR1 get"
solvers: {name: sr1, label: SR1}
problems: lu-mgh
tables: lu-4.7
