"""The public name of `lsqn.api.parts`."""

from lsqn.api.parts import LBFGS, LSR1, Found, line_search

__all__ = ["LBFGS", "LSR1", "Found", "line_search"]
