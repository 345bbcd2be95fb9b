"""Machine code on disk: one file for each compiled function, named after all that it depends on.

There is no index to fall out of step. A file is written in one step and carries a checksum, so one
that is missing, cut short or damaged only means compiling again.
"""

import hashlib
import os
import pickle
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from lsqn.base.files import user_cache, write_whole
from lsqn.kernels.compiler import waiting

_SUFFIX, _DATA_SUFFIX = ".kernel", ".data"
_CHECKSUM_BYTES = 32
# After this long, the process that holds a claim is taken to be stuck.
_MOST_SECONDS_TO_WAIT = 60
_DAYS_KEPT = 90


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return _absolute(chosen) / "lsqn" if chosen else user_cache() / "kernels"


@cache
def _absolute(name: str) -> Path:
    """A relative name keeps its meaning if a user's code changes directory."""
    return Path(os.path.abspath(os.path.expanduser(name)))


class Entry:
    """The place of one function's machine code."""

    _suffix = _SUFFIX

    def __init__(self, name: str, identity: str) -> None:
        key = hashlib.sha256(identity.encode()).hexdigest()[:24]
        self._path = self._folder() / f"{name.strip('_<>')}-{key}{self._suffix}"

    def _folder(self) -> Path:
        return cache_folder()

    def read(self) -> Any:
        """What was written, or None."""
        content = _checked_content(self._path)
        return content and pickle.loads(content)

    def _dumps(self, value: Any) -> bytes:
        from numba.core.serialize import dumps

        return dumps(value)

    def write(self, value: Any) -> None:
        content = self._dumps(value)
        try:
            write_whole(self._path, _checksum(self._path, content) + content)
        except OSError as error:
            waiting.tell(waiting.Notice(complaint=_complaint(error)))
        else:
            _prune(self._path.parent)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other processes from compiling the same. Where locks do not work, both compile."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                lock = FileLock(self._path.with_suffix(".lock"), _MOST_SECONDS_TO_WAIT)
                stack.enter_context(lock)
            yield


class DataEntry(Entry):
    """The place of something else that is slow to make, and that needs no numba to be stored."""

    _suffix = _DATA_SUFFIX

    def _dumps(self, value: Any) -> bytes:
        return pickle.dumps(value)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _checked_content(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    content = data[_CHECKSUM_BYTES:]
    return content if data[:_CHECKSUM_BYTES] == _checksum(path, content) else None


def _complaint(error: OSError) -> str:
    return (
        f"lsqn cannot keep compiled code in {cache_folder()} ({error.strerror}), so it compiles "
        "every time. Set NUMBA_CACHE_DIR to a folder that can be written to."
    )


@cache
def _prune(folder: Path) -> None:
    """Drop old files, as each new version of a kernel leaves the one before behind."""
    oldest = time.time() - _DAYS_KEPT * 86400
    for path in [p for end in (_SUFFIX, _DATA_SUFFIX, ".lock") for p in folder.glob(f"*{end}")]:
        with suppress(OSError):
            if max(path.stat().st_mtime, path.stat().st_atime) < oldest:
                path.unlink()


def cache_health() -> tuple[bool, str]:
    """Whether the cache can be written to, and a sentence on its state."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"probe")
    except OSError as error:
        return False, _complaint(error)
    whole = [_checked_content(path) is not None for path in folder.glob(f"*{_SUFFIX}")]
    damaged = f", and {whole.count(False)} damaged that will be compiled again" * (False in whole)
    return True, f"{folder} holds {sum(whole)} compiled functions{damaged}"
