"""A CUTEst installation and its SIF files, read without importing pycutest."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from lsqn.base.errors import InputError, unknown
from lsqn.base.options import Count, Finite, Integer, Option, check_options

INSTALL_GUIDE = "https://jfowkes.github.io/pycutest/_build/html/install.html"

_CLASSIFICATION = re.compile(r"classification\s+(\S{4}-\S\S-\S+-\S+)", re.IGNORECASE)
_PARAMETER = re.compile(r"^[* ]([IR])E (\S+) .*\$-PARAMETER", re.MULTILINE)
# The classification's second letter. X has only fixed variables, which pycutest drops.
_RESTRICTIONS = {
    "B": "bounds",
    "N": "network constraints",
    "L": "linear constraints",
    "Q": "quadratic constraints",
    "O": "general constraints",
}


def _first_file(variable: str, package: str, *names: str) -> Path | None:
    """Where pycutest looks: under the variable's folder, then under the system's prefixes."""
    roots = [os.environ[variable]] if os.environ.get(variable) else []
    roots.append("/usr/local")
    if sys.platform == "darwin":
        roots += [f"/opt/homebrew/opt/{package}", f"/usr/local/opt/{package}", "/opt/homebrew"]
    return next((p for root in roots for name in names if (p := Path(root, name)).is_file()), None)


def _decoder() -> Path | None:
    return _first_file("SIFDECODE", "sifdecode", "bin/sifdecoder")


def installation() -> list[tuple[str, str | None, str]]:
    """Each piece that the bridge needs: its name, where it is or None, and how to get it."""
    by_make = f"objects/{os.environ.get('MYARCH', '')}/double/libcutest.a"
    library = _first_file("CUTEST", "cutest", by_make, "lib/libcutest_double.a", "lib/libcutest.a")
    header = _first_file("CUTEST", "cutest", "include/cutest.h")
    folder = os.environ.get("MASTSIF", "")
    pieces: list[tuple[str, Any, str]] = [
        ("pycutest", find_spec("pycutest") and "installed", "pip install '.[cutest]'"),
        ("setuptools", find_spec("setuptools") and "installed", "pip install setuptools"),
        ("CUTEst library", library, "build CUTEst, and set CUTEST to its folder"),
        ("CUTEst header", header, "set CUTEST to the folder that has include/cutest.h"),
        ("sifdecoder", _decoder(), "build SIFDecode, and set SIFDECODE to its folder"),
        ("SIF files", Path(folder).is_dir() and folder, "set MASTSIF to their folder"),
        ("gfortran", shutil.which("gfortran"), "install it with your package manager"),
        ("C compiler", shutil.which("gcc") or shutil.which("cc"), "install gcc or clang"),
    ]
    return [(name, str(place) if place else None, remedy) for name, place, remedy in pieces]


def require_cutest() -> None:
    if missing := [name for name, place, _ in installation() if place is None]:
        raise InputError(
            f"this needs a working CUTEst, and these are missing: {', '.join(missing)}. "
            f"Follow pycutest's guide at {INSTALL_GUIDE}; `lsqn doctor` checks each piece."
        )


@dataclass(frozen=True)
class SifFile:
    name: str
    path: Path
    digest: str
    classification: str
    parameters: dict[str, Option]

    def check(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters, checked here because the decoder passes over a misspelt one."""
        if restriction := _RESTRICTIONS.get(self.classification[1:2]):
            raise InputError(
                f"{self.name} has {restriction} (classification {self.classification}), and lsqn "
                "solves only unconstrained problems"
            )
        return check_options(self.parameters, given, f"SIF parameter of {self.name}")

    def default_size(self) -> int | None:
        """n without any parameters. Unless the classification tells, the file is decoded."""
        kind, stated = self.classification[1], self.classification.split("-")[2]
        if stated.isdigit() and kind == "U":
            return int(stated)
        with tempfile.TemporaryDirectory() as folder:
            command = [str(_decoder()), str(self.path)]
            report = subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout
        match = re.search(rb"There (?:is|are) (\d+) free variable", report)
        return int(match[1]) if match else None


def _paths() -> dict[str, Path]:
    require_cutest()
    return _paths_in(os.environ["MASTSIF"])


@cache
def _paths_in(folder: str) -> dict[str, Path]:
    return {path.stem.upper(): path.resolve() for path in sorted(Path(folder).glob("*.SIF"))}


def find_sif(name: str) -> SifFile:
    paths = _paths()
    if (path := paths.get(name.strip().upper())) is None:
        hint = f"There is no such file in MASTSIF ({os.environ['MASTSIF']})."
        raise unknown("CUTEst problem", name, paths, hint=hint)
    return _read(path)


def _read(path: Path) -> SifFile:
    data = path.read_bytes()
    text = data.decode("latin-1")
    match = _CLASSIFICATION.search(text)
    parameters = {
        name: Option(name, Integer if kind == "I" else Finite)
        for kind, name in _PARAMETER.findall(text)
    }
    digest = hashlib.sha256(data).hexdigest()
    return SifFile(path.stem, path, digest, match[1].upper() if match else "", parameters)


def select(
    *,
    classification: str = "*",
    size: Literal["any", "fixed", "variable"] = "any",
    min_n: Count | None = None,
    max_n: Count | None = None,
) -> list[str]:
    """The unconstrained problems whose classification starts like this shell pattern."""
    names = []
    for sif in map(_read, _paths().values()):
        code = sif.classification
        if code[1:2] not in ("U", "X") or not fnmatchcase(code, f"{classification.upper()}*"):
            continue
        if size != "any" and (code.split("-")[2] == "V") != (size == "variable"):
            continue
        if min_n or max_n:
            n = sif.default_size()
            if n is None or not (min_n or n) <= n <= (max_n or n):
                continue
        names.append(sif.name)
    return names
