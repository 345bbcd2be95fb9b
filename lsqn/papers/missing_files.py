"""The sentence that a store keeps on the problems whose SIF files could not be had."""

import re
from collections.abc import Iterable, Sequence

from lsqn.report.render.wording import plural

_NAMES = re.compile(r"for want of a SIF file: (.*?)\. Cause: ")


def sentence_on(problems: Sequence[str], cause: Exception) -> str:
    count = plural(len(problems), "problem")
    return f"Left out {count} for want of a SIF file: {', '.join(problems)}. Cause: {cause}"


def problems_in(sentences: Iterable[str]) -> set[str]:
    found = filter(None, map(_NAMES.search, sentences))
    return {problem for match in found for problem in match[1].split(", ")}
