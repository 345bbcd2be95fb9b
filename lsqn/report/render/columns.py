"""Share a table's columns among parts that each fit a page or a terminal."""

import math
from collections.abc import Sequence

# The space between two columns, in characters. Every width here includes it.
GAP = 2
# With the first column, these say which row it is. So each part of a wide table repeats them.
_KEY_HEADINGS = ("solver", "problem", "dim", "n", "seed", "ε", "m")
_NARROWEST = 5

Columns = list[int]


def blocks_of(headings: Sequence[str], groups: Sequence[str]) -> tuple[Columns, list[Columns]]:
    """The key columns, and the others in blocks that stay together.

    A block is a group, a column with the paper's figures beside it, or a column by itself.
    """
    keys = next((i for i, h in enumerate(headings) if i and h not in _KEY_HEADINGS), len(headings))
    blocks: list[Columns] = []
    for index in range(keys, len(headings)):
        grouped = groups and groups[index] and groups[index] == groups[index - 1]
        if not (blocks and (grouped or headings[index] == "paper")):
            blocks.append([])
        blocks[-1].append(index)
    return list(range(keys)), blocks


def parts_of(
    keys: Columns, blocks: list[Columns], widths: Sequence[int], room: int
) -> list[Columns]:
    """As few parts as fit, and as even as may be. A block too wide for any part is taken apart."""

    def fits(columns: Columns) -> bool:
        return sum(widths[i] for i in keys + columns) <= room

    def filled(most: int) -> list[Columns]:
        parts: list[list[Columns]] = [[]]
        for piece in pieces:
            so_far = [index for each in parts[-1] for index in each]
            if so_far and (len(parts[-1]) == most or not fits(so_far + piece)):
                parts.append([])
            parts[-1].append(piece)
        return [keys + [index for each in part for index in each] for part in parts]

    pieces = [p for block in blocks for p in ([block] if fits(block) else [[i] for i in block])]
    fewest = filled(len(pieces))
    return min(filled(math.ceil(len(pieces) / len(fewest))), fewest, key=len)


def narrowed(widths: Sequence[int], room: int) -> list[int]:
    """The widest columns give way, until all fit."""
    widths = list(widths)
    while sum(widths) > room and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    return widths
