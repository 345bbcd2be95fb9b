"""How many pairs `m="auto"` stands for."""

_BYTES_PER_ENTRY = 16  # of s and of y
# More pairs cost little time while they fit in a core's own cache.
_CACHE_BYTES, _MOST_BYTES = 2**19, 2**28
_FEWEST, _USUAL, _MOST = 10, 20, 100


def auto_memory(n: int) -> int:
    """The pairs take at most 256 MiB, unless the fewest that are worth having take more."""
    pair = _BYTES_PER_ENTRY * n
    wanted = min(max(_CACHE_BYTES // pair, _USUAL), _MOST, 2 * n)
    return max(min(wanted, _MOST_BYTES // pair), _FEWEST)
