"""Which problems are so alike that what suits one of them will suit the others."""

import re

from lsqn.base.options import unspell

# Each matches the names of one function's versions, built in or from CUTEst.
_KIN = """
    ALLINIT ARGLIN BIGGS[356]?$ BOX[23]$ BQPGA BROYDN|BRYBND|TRIDB CHARDIS CHWIRUT CLPLATE COSINE$
    CURLY\\d CYCLOOC DANI?WOOD DECONV DEGTRID DENSCHN DEVGLA DIAG[IP]Q DIXMAAN DMN\\d|DIAMON
    DQRTIC|QUARTC DRCAV EGGCRATE EIGEN[ABC] ELATVIDU ERRINR EXPLIN|EXPQUAD FBRAIN
    FLETC?H?BV FREUROTH|FRDRTH GAUSS\\d GAUSSIAN GULF HAIRY HATFLD HEART\\d HELIX|HELICAL HILBERT
    HIMMEL HUMPS HYDC INDEF JNLBRNG JUDGE LANCZOS LEVYMONT LSC\\d LUKSAN METHAN MGH10 MGH17
    MINSU?RF|^LMS$ MISRA MOREBV MSQRT NCB20 NCVXBQP NONCVXU OBSTCL PALMER PENALTY\\d PFIT\\d
    POWELLSG|EX-POW POWERSUM CHEBYQU?AD QING ^Q12$|^Q20$|^QUARTIC$ ROSENBR|ROSBRK|ROSNB|RSNB|GENROSE
    SINQUAD SISSER SPARSINE|SPARSQUR SPIN2?LS ^(TOINT)?(GOR|QOR|PSP)$ TORSION|NOBNDTOR TRIDIA|TRIDT
    TRIGON VAR-?DIM VESUVI WATSON WAYSEA ^WOODS$|EX-WOOD|CHAINWOO YATP YFIT
"""
_PATTERNS = [re.compile(pattern) for pattern in _KIN.split()]


def kin_of(problem: str) -> str:
    """The same for all sizes, seeds and variants of a problem, and for its known relatives."""
    name, _ = unspell(problem)
    name = re.sub(r"^(.*/)?((SIF|PYCUTEST):)?", "", name.upper())
    return next((each.pattern for each in _PATTERNS if each.search(name)), name)
