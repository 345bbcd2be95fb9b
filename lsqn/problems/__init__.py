"""The Problem type, the built-in problems, and the bridges to other people's."""

from typing import Any

from lsqn.problems.catalogue import find_problem
from lsqn.problems.problem import Problem

__all__ = ["Problem", "get_problem"]


def get_problem(name: str, **options: Any) -> Problem:
    return find_problem(name).make(options)
