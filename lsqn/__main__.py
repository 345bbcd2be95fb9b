"""The `lsqn` command, and `python -m lsqn`."""

import gc

from lsqn.cli import main


def launch() -> None:
    # The imports make most of this process's objects, and those last. Collecting them over and
    # over, and once more on the way out, would be a fifth of a short command's time.
    gc.set_threshold(200_000)
    try:
        main(prog_name="lsqn")
    finally:
        gc.freeze()


if __name__ == "__main__":
    launch()
