"""Random numbers that a seed fixes for good."""

import zlib

from numpy.random import RandomState


def random_stream(seed: int, purpose: str) -> RandomState:
    """An independent stream for each seed and purpose.

    NumPy promises never to change what RandomState draws. It makes no such promise for Generator.
    """
    return RandomState([seed, zlib.crc32(purpose.encode())])
