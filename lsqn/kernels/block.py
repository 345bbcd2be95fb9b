"""Products with a block of stored vectors, one vector to a row, over a span of its columns.

Rows are taken four at a time, which keeps several memory streams in flight. A short last group
repeats its last row. Each row's sum runs over 8 fixed lanes, whichever rows stand beside it.
"""

from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.kernels.lanes import WIDTH, load, splat, store, total
from lsqn.kernels.tiles import Span, column_sum, tile_span
from lsqn.kernels.vector import dot


@lean_kernel
def _four_rows(row: int, count: int) -> tuple[int, int, int, int]:
    return row, min(row + 1, count - 1), min(row + 2, count - 1), min(row + 3, count - 1)


@lean_kernel
def row_dots(block: Matrix, count: int, columns: Span, u: Vector, out: Vector) -> None:
    """out[j] = block[j]'u for j < count."""
    (lo, hi), stride = columns, block.shape[1]
    body = hi - (hi - lo) % WIDTH
    for row in range(0, count, 4):
        a, b, c, d = _four_rows(row, count)
        ua = ub = uc = ud = splat(0.0)
        for i in range(lo, body, WIDTH):
            ui = load(u, i)
            ua += load(block, a * stride + i) * ui
            ub += load(block, b * stride + i) * ui
            uc += load(block, c * stride + i) * ui
            ud += load(block, d * stride + i) * ui
        out[a], out[b], out[c], out[d] = total(ua), total(ub), total(uc), total(ud)
    for i in range(body, hi):
        for row in range(count):
            out[row] += block[row, i] * u[i]


@lean_kernel
def row_dots_twice(
    block: Matrix, count: int, columns: Span, u: Vector, v: Vector, out_u: Vector, out_v: Vector
) -> None:
    """`row_dots` with u and with v, reading the block once."""
    (lo, hi), stride = columns, block.shape[1]
    body = hi - (hi - lo) % WIDTH
    for row in range(0, count, 4):
        a, b, c, d = _four_rows(row, count)
        ua = ub = uc = ud = va = vb = vc = vd = splat(0.0)
        for i in range(lo, body, WIDTH):
            ui, vi = load(u, i), load(v, i)
            ai, bi = load(block, a * stride + i), load(block, b * stride + i)
            ci, di = load(block, c * stride + i), load(block, d * stride + i)
            ua, ub, uc, ud = ua + ai * ui, ub + bi * ui, uc + ci * ui, ud + di * ui
            va, vb, vc, vd = va + ai * vi, vb + bi * vi, vc + ci * vi, vd + di * vi
        out_u[a], out_u[b], out_u[c], out_u[d] = total(ua), total(ub), total(uc), total(ud)
        out_v[a], out_v[b], out_v[c], out_v[d] = total(va), total(vb), total(vc), total(vd)
    for i in range(body, hi):
        for row in range(count):
            out_u[row] += block[row, i] * u[i]
            out_v[row] += block[row, i] * v[i]


@lean_kernel
def add_rows(
    block: Matrix,
    count: int,
    columns: Span,
    weights: Vector,
    scale: float,
    base: Vector,
    out: Vector,
) -> None:
    """out = scale base + Σ weights[j] block[j] over j < count. `out` may be `base`."""
    (lo, hi), stride = columns, block.shape[1]
    body = hi - (hi - lo) % WIDTH
    for i in range(lo if count == 0 else body, hi):
        value = scale * base[i]
        for row in range(count):
            value += weights[row] * block[row, i]
        out[i] = value
    for row in range(0, count, 4):
        a, b, c, d = _four_rows(row, count)
        wa, wb = splat(weights[a]), splat(weights[b] if b > a else 0.0)
        wc, wd = splat(weights[c] if c > b else 0.0), splat(weights[d] if d > c else 0.0)
        source, factor = (base, splat(scale)) if row == 0 else (out, splat(1.0))
        for i in range(lo, body, WIDTH):
            upper = wa * load(block, a * stride + i) + wb * load(block, b * stride + i)
            lower = wc * load(block, c * stride + i) + wd * load(block, d * stride + i)
            store(out, i, factor * load(source, i) + (upper + lower))


@lean_kernel
def combine_pass(
    tiles: Span, partial: Matrix, block: Matrix, weights: Vector, scale: float, g: Vector, d: Vector
) -> float:
    """d = scale d + Σ weights[j] block[j]. Sums g'd."""
    for tile in range(*tiles):
        lo, hi = columns = tile_span(tile, g.size)
        add_rows(block, weights.size, columns, weights, scale, d, d)
        partial[tile, 0] = dot(g[lo:hi], d[lo:hi])
    return column_sum(partial, 0, tiles)


@lean_kernel
def project_pass(tiles: Span, partial: Matrix, block: Matrix, count: int, g: Vector) -> float:
    """Sums g'g, then block[j]'g for each j < count."""
    for tile in range(*tiles):
        lo, hi = columns = tile_span(tile, g.size)
        partial[tile, 0] = dot(g[lo:hi], g[lo:hi])
        row_dots(block, count, columns, g, partial[tile, 1:])
    return column_sum(partial, 0, tiles)
