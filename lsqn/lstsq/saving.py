"""Write results, and never over an input."""

import os
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.base.files import write_whole
from lsqn.kernels.jit import Vector


def require_safe_output(outputs: list[Path], inputs: list[Path | None]) -> None:
    """Refuse, before any work, files that cannot be written or would replace an input."""
    for path in outputs:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Choose another place with -o.")
        for source in filter(None, inputs):
            if path.exists() and source.exists() and path.samefile(source):
                raise InputError(f"writing {path} would replace an input. Choose a folder with -o.")
        home = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not (home.is_dir() and os.access(home, os.W_OK | os.X_OK)):
            raise InputError(f"cannot write {path}: {home} is not a writable folder")


def save_vector(path: Path, values: Vector) -> None:
    try:
        write_whole(path, "".join(f"{value!r}\n" for value in values.tolist()))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
