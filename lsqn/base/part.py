"""A user's function in place of one part of a method, such as its scaling."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.usercode import check_call, locate

# How the function is called, by the option that takes it.
_PARAMETERS = {"scaling": ("s", "y"), "line_search": ("phi", "alpha")}


@dataclass(frozen=True)
class Part:
    """The value of an option such as `scaling=mine.py:tau`."""

    option: str
    name: str
    # Left out for a function that is still to be loaded by its name, from the current folder.
    given: Any = ...

    @classmethod
    def of(cls, option: str, value: Any) -> "Part | None":
        """None unless `value` is a function or names one."""
        if isinstance(value, Part):
            return value
        if callable(value):
            return cls(option, getattr(value, "__name__", type(value).__name__), value)
        if isinstance(value, str) and (":" in value or value.lower().endswith(".py")):
            return cls(option, value.strip())
        return None

    def __str__(self) -> str:
        return self.name

    def start(self) -> Callable[..., Any]:
        """The function for one run. A class gives a new instance, so its state lasts one run."""
        found = locate(self.name, Path()).load() if self.given is ... else self.given
        function = found() if inspect.isclass(found) else found
        parameters = _PARAMETERS[self.option]
        if not callable(function):
            raise self.fault(f"should be a function of ({', '.join(parameters)})")
        check_call(function, f"{self.option}={self.name}", parameters, {}, complete=True)
        return function

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.option}={self.name} {what}", key=self.option)
