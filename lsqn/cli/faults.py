"""An exception from a user's code that runs in the command's own process."""

import traceback
from bdb import BdbQuit
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from lsqn.base.errors import InputError
from lsqn.cli.shared import FAILED

_PACKAGE = Path(__file__).parents[1]


@contextmanager
def faults_shown(debug: bool) -> Iterator[None]:
    """Show the traceback, since the code's author needs to see where, and exit with 1.

    With `debug`, the debugger opens first. Bad input and Ctrl-C keep their own exit codes.
    """
    try:
        yield
    except BrokenPipeError:
        raise
    except BdbQuit:  # `quit` at the user's own breakpoint()
        raise SystemExit(FAILED) from None
    except (Exception, KeyboardInterrupt) as error:
        theirs = _last_outside_lsqn(error)
        unexpected = not isinstance(error, InputError | KeyboardInterrupt)
        debug = debug and (theirs is not None or not isinstance(error, InputError))
        if unexpected or debug:
            traceback.print_exc()
        if debug:
            import pdb

            if theirs is not None:
                theirs.tb_next = None  # the debugger starts in the last frame
            pdb.post_mortem(error.__traceback__)
        if unexpected:
            raise SystemExit(FAILED) from None
        raise


def _last_outside_lsqn(error: BaseException) -> TracebackType | None:
    found, entry = None, error.__traceback__
    while entry is not None:
        if not Path(entry.tb_frame.f_code.co_filename).is_relative_to(_PACKAGE):
            found = entry
        entry = entry.tb_next
    return found
