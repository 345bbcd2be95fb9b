"""A CUTEst installation and its SIF files, read without importing pycutest."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from lsqn.base.errors import InputError, unknown
from lsqn.base.options import Count, Finite, Option, check_options, spell
from lsqn.problems.sif.collection import find_listed, fits
from lsqn.problems.sif.files import FortranInteger

INSTALL_GUIDE = "https://jfowkes.github.io/pycutest/_build/html/install.html"

_CLASSIFICATION = re.compile(r"classification\s+(\S{4}-\S\S-\S+-\S+)", re.IGNORECASE)
_PARAMETER = re.compile(r"^[* ]([IR])E (\S+) .*\$-PARAMETER.*", re.MULTILINE)
# The characters that a line has for a number. The decoder drops any more without a word.
_NUMBER_WIDTH = 12
# The classification's second letter, but for U, B (bounds) and X (fixed variables, all dropped).
_RESTRICTIONS = {
    "N": "network constraints",
    "L": "linear constraints",
    "Q": "quadratic constraints",
    "O": "general constraints",
}
# How the decoder counts the variables that have bounds.
_BOUNDED = r"variables? +bounded"
# By the file's digest. A selection is made twice: to count it, and to list it.
_DEFAULT_SIZES: dict[str, int | None] = {}


def _homebrew_prefixes() -> list[str]:
    if sys.platform != "darwin":
        return []
    return list(filter(None, [os.environ.get("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local"]))


def _first_file(variable: str, package: str, *names: str) -> Path | None:
    """Where pycutest looks: under the variable's folder, then under the system's prefixes."""
    roots = [os.environ[variable]] if os.environ.get(variable) else []
    roots.append("/usr/local")
    for prefix in _homebrew_prefixes():
        roots += [f"{prefix}/opt/{package}", prefix]
    return next((p for root in roots for name in names if (p := Path(root, name)).is_file()), None)


def _decoder() -> Path | None:
    return _first_file("SIFDECODE", "sifdecode", "bin/sifdecoder")


def _sif_folder() -> str | None:
    """As for pycutest: MASTSIF, or else on macOS the folder of Homebrew's package."""
    brewed = (f"{prefix}/opt/mastsif/share/mastsif" for prefix in _homebrew_prefixes())
    return next(filter(os.path.isdir, [os.environ.get("MASTSIF", ""), *brewed]), None)


def installation() -> list[tuple[str, str | None, str]]:
    """Each piece that the bridge needs: its name, where it is or None, and how to get it."""
    by_make = f"objects/{os.environ.get('MYARCH', '')}/double/libcutest.a"
    library = _first_file("CUTEST", "cutest", by_make, "lib/libcutest_double.a", "lib/libcutest.a")
    header = _first_file("CUTEST", "cutest", "include/cutest.h")
    pieces: list[tuple[str, Any, str]] = [
        ("pycutest", find_spec("pycutest") and "installed", "pip install '.[cutest]'"),
        ("setuptools", find_spec("setuptools") and "installed", "pip install setuptools"),
        ("CUTEst library", library, "build CUTEst, and set CUTEST to its folder"),
        ("CUTEst header", header, "set CUTEST to the folder that has include/cutest.h"),
        ("sifdecoder", _decoder(), "build SIFDecode, and set SIFDECODE to its folder"),
        ("SIF files", _sif_folder(), "set MASTSIF to their folder"),
        ("gfortran", shutil.which("gfortran"), "install it with your package manager"),
        ("C compiler", shutil.which("gcc") or shutil.which("cc"), "install gcc or clang"),
    ]
    return [(name, str(place) if place else None, remedy) for name, place, remedy in pieces]


def require_cutest() -> None:
    if missing := [name for name, place, _ in installation() if place is None]:
        raise InputError(
            f"this needs a working CUTEst, and these are missing: {', '.join(missing)}. "
            f"Follow pycutest's guide at {INSTALL_GUIDE}; `lsqn doctor` checks each piece. "
            "Or write `sif` in place of `pycutest`, which needs none of them."
        )


@dataclass(frozen=True)
class CutestFile:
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
                "takes no constraints but bounds"
            )
        return check_options(self.parameters, given, f"SIF parameter of {self.name}")

    def has_bounds(self, parameters: Mapping[str, Any]) -> bool:
        """Whether a variable that is not fixed has a bound. A classification can be wrong."""
        listed = find_listed(self.name)
        if listed and (listed.sha256, listed.parameters) == (self.digest, parameters):
            return listed.bounded
        if self.classification[1:2] == "U" and not (listed and listed.bounded):
            return False
        return re.search(_BOUNDED, self._decode(parameters)) is not None

    def default_size(self) -> int | None:
        """n without any parameters. Unless the classification tells, the file is decoded."""
        kind, stated = self.classification[1], self.classification.split("-")[2]
        if stated.isdigit() and kind == "U":
            return int(stated)
        if self.digest not in _DEFAULT_SIZES:
            _DEFAULT_SIZES[self.digest] = _free_variables(self._decode({}))
        return _DEFAULT_SIZES[self.digest]

    @contextmanager
    def copy_with(self, parameters: Mapping[str, Any]) -> Iterator[Path]:
        """A passing copy of the file, with these checked parameters written into it.

        The decoder's own `-param` would cut a long number short, exponent and all.
        """

        def rewrite(line: re.Match[str]) -> str:
            return _assignment(line[2], parameters[line[2]]) if line[2] in parameters else line[0]

        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, self.path.name)
            text = _PARAMETER.sub(rewrite, self.path.read_text("latin-1"))
            copy.write_text(text, "latin-1")
            yield copy

    def require_decodable(self, parameters: Mapping[str, Any]) -> None:
        """Refuse a size that the file cannot have. Loaded, it could crash the process."""
        report = self._decode(parameters)
        if "successfully decoded" not in report:
            said = re.search(
                r"(?:\*\* Exit from \S+ -|runtime error:|Error allocating)(.*)", report
            )
            reason = "the decoder fails" + (f" ({' '.join(said[1].split())})" if said else "")
        elif not _free_variables(report):
            reason = "that leaves no free variables"
        elif "objective function" not in report:
            reason = "that leaves no objective function"
        else:
            return
        given = spell("", parameters)[1:]
        raise InputError(
            f"{self.name} cannot have {given}: {reason}. The $-PARAMETER lines of {self.path} "
            "show values that work.",
            key=next(iter(parameters), None),
        )

    def _decode(self, parameters: Mapping[str, Any]) -> str:
        """What the decoder says."""
        with self.copy_with(parameters) as copy:
            command = [os.path.abspath(str(_decoder())), str(copy)]
            done = subprocess.run(command, cwd=copy.parent, capture_output=True, check=False)
        return (done.stdout + done.stderr).decode("latin-1")


def _free_variables(report: str) -> int | None:
    """Those that are not fixed."""
    counts = re.findall(rf"There (?:is|are) +(\d+) +(?:free variable|{_BOUNDED})", report)
    return sum(map(int, counts)) or None


def _assignment(name: str, value: float) -> str:
    """SIF lines that set a parameter exactly. A long real is a sum of up to four short ones."""
    if len(repr(value)) <= _NUMBER_WIDTH:
        return f" {'I' if isinstance(value, int) else 'R'}E {name:<20}{value!r}"
    lines: list[str] = []
    total = 0.0
    while total != value and len(lines) < 4:
        term = f"{value - total:.4e}"
        lines.append(f" RA {name:<10}{name:<10}{term}" if lines else f" RE {name:<20}{term}")
        total += float(term)
    return "\n".join(lines)


def _paths() -> dict[str, Path]:
    require_cutest()
    return _paths_in(os.path.abspath(str(_sif_folder())))


@cache
def _paths_in(folder: str) -> dict[str, Path]:
    return {path.stem.upper(): path.resolve() for path in sorted(Path(folder).glob("*.SIF"))}


def find_sif(name: str) -> CutestFile:
    paths = _paths()
    if (path := paths.get(name.strip().upper())) is None:
        hint = f"There is no such file in MASTSIF ({_sif_folder()})."
        raise unknown("CUTEst problem", name, paths, hint=hint)
    return _read(path)


def _read(path: Path) -> CutestFile:
    data = path.read_bytes()
    text = data.decode("latin-1")
    match = _CLASSIFICATION.search(text)
    parameters = {
        name: Option(name, FortranInteger if kind == "I" else Finite)
        for kind, name in _PARAMETER.findall(text)
    }
    digest = hashlib.sha256(data).hexdigest()
    return CutestFile(path.stem, path, digest, match[1].upper() if match else "", parameters)


def select(
    *,
    classification: str = "*",
    size: Literal["any", "fixed", "variable"] = "any",
    min_n: Count | None = None,
    max_n: Count | None = None,
    bounded: bool = False,
) -> list[str]:
    """The problems whose classification starts like this shell pattern."""
    kinds = ("B",) if bounded else ("U", "X")
    names = []
    for sif in map(_read, _paths().values()):
        code = sif.classification
        if code[1:2] not in kinds or not fits(code, classification, size):
            continue
        if min_n or max_n:
            n = sif.default_size()
            if n is None or not (min_n or n) <= n <= (max_n or n):
                continue
        names.append(sif.name)
    return names
