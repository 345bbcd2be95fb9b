"""What a result rests on, as one process finds it.

An input is a name and a stamp: a file's path and its digest, a package and its version, and so on.
The stamp is None for something that is absent.
"""

import hashlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.base.shipped import PACKAGE
from lsqn.base.usercode import file_digest
from lsqn.problems.pycutest_bridge.decoder import find_sif

Input = tuple[str, str | None]

# The names of inputs that are not files, or how those names begin.
OUR_CODE, PACKAGE_NAMED, SIF_NAMED = "lsqn's code", "the package ", "the SIF file of "
# No run passes through these folders.
_AFTER_THE_RUNS = ("cli", "papers", "gate", "report", "_shipped")


def found(name: str) -> Input:
    """The input of this name, as it is here and now."""
    if name == OUR_CODE:
        return name, code_digest()
    if name.startswith(PACKAGE_NAMED):
        return name, _version(name.removeprefix(PACKAGE_NAMED))
    if name.startswith(SIF_NAMED):
        try:
            return name, find_sif(name.removeprefix(SIF_NAMED)).digest
        except (InputError, OSError):
            return name, None
    return name, file_digest(Path(name))


# For what a process loads only once.
first_found = cache(found)


@cache
def code_digest(package: Path = PACKAGE) -> str:
    """Of all of lsqn's code that a run passes through."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _AFTER_THE_RUNS:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _version(name: str) -> str | None:
    """Of a package, named as it is installed or as it is imported."""
    with suppress(metadata.PackageNotFoundError, ValueError):
        return metadata.version(name)
    with suppress(metadata.PackageNotFoundError):
        return " ".join(map(metadata.version, sorted(set(_providers().get(name, ()))))) or None
    return None


_providers = cache(metadata.packages_distributions)
