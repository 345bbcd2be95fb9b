"""Lu's Table 5.1: the numbers that L-SR1 stores, by his count and as lsr1 allocates them."""

import numpy as np

from lsqn.experiment.store.record import Record
from lsqn.report.grid import Cells, Grid, put

_PAIRS, _VECTORS, _SMALL, _ALL = "S and Y", "n-vectors", "small arrays", "all"
# The thesis gives formulas. These are the sizes at which the shipped spec sets them beside ours.
_N, _MEMORIES = 5000, (4, 5, 10)


def allocated(n: int, m: int) -> dict[str, int]:
    """The entries of the arrays that a solve keeps, counted on the solver's own objects."""
    # These load numba, which the other tables of a report do not need.
    from lsqn.harness.objective import Objective, Point
    from lsqn.harness.stop import Stop
    from lsqn.kernels.tiles import Tiles
    from lsqn.problems.problem import Problem
    from lsqn.solvers.methods.lsr1 import LimitedSr1
    from lsqn.solvers.steps.trust_region import Region

    start = Point(n)
    start.x[:] = start.g[:] = 0.0
    B = LimitedSr1(Tiles(n), m, "M6", start)
    problem = Problem("flat", start.x, lambda x: (0.0, 0.0 * x))
    region = Region(Objective(problem, Stop()), start, B)
    points = [held for held in vars(region).values() if isinstance(held, Point)]
    arrays = [a for part in (B, B.pairs) for a in vars(part).values() if isinstance(a, np.ndarray)]
    pairs = B.pairs.S.size + B.pairs.Y.size
    return {
        _PAIRS: pairs,
        _VECTORS: sum(point.x.size + point.g.size for point in points),
        _SMALL: sum(array.size for array in arrays) - pairs,
    }


def storage(record: Record) -> list[Grid]:
    grid = Grid("lu-5.1", "Table 5.1: Numbers stored by L-SR1", ["dim", "m"])
    sizes = record.runs[record.runs.method == "lsr1"][["n", "m"]].dropna().drop_duplicates()
    for n, m in sizes.itertuples(index=False):
        _put_row(grid.cells, int(n), int(m), allocated(int(n), int(m)))
    if record.published:
        grid.notes.append(
            "The thesis's figures are its formulas: 2mn, 5n and 3m² + 4m. lsr1 keeps x and g at "
            "three points, and also the eigenvectors' weights."
        )
    return [grid]


def published_storage() -> Cells:
    cells: Cells = {}
    for m in _MEMORIES:
        _put_row(cells, _N, m, {_PAIRS: 2 * m * _N, _VECTORS: 5 * _N, _SMALL: 3 * m * m + 4 * m})
    return cells


def _put_row(cells: Cells, n: int, m: int, counts: dict[str, int]) -> None:
    for column, count in (counts | {_ALL: sum(counts.values())}).items():
        put(cells, (str(n), str(m)), column, "", count)
