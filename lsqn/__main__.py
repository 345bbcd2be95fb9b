"""`python -m lsqn` is the `lsqn` command."""

from lsqn.cli import main

main(prog_name="lsqn")
