"""Packs the coded rows of a surface into under a third of their space, with no loss.

The Python template holds the inverse.
"""

import base64
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

# Weights are whole numbers of this part of one.
WEIGHT_UNIT = 64

# The tails are noisy, and would spoil the weights for the rest.
_MIDDLE = slice(15, -15)


def packed(errors: str, coefficients: Sequence[str]) -> str:
    """Base 85 text of the errors' counts and then, for each row, its weights and residuals."""
    numbers = [*map(int, errors.split()), *_residuals(coefficients)]
    # The numbers seldom repeat in runs, so short matches would cost more than they save.
    compressor = zlib.compressobj(9, strategy=zlib.Z_FILTERED)
    octets = compressor.compress(bytes(_seven_bits(numbers))) + compressor.flush()
    return base64.b85encode(octets).decode()


def _residuals(coefficients: Sequence[str]) -> Iterator[int]:
    """Terms are collinear, so a count is near a weighted sum of those above it and before it."""
    rows = np.array([list(map(int, row.split())) for row in coefficients], dtype=object)
    for term, row in enumerate(rows):
        known = np.column_stack([*rows[:term], [0, *row[:-1]]])
        fit = np.linalg.lstsq(known[_MIDDLE].astype(float), row[_MIDDLE].astype(float))[0]
        weights = [round(WEIGHT_UNIT * weight) for weight in fit.tolist()]
        yield from weights
        yield from row - known.astype(object) @ np.array(weights, dtype=object) // WEIGHT_UNIT


def _seven_bits(numbers: Iterable[int]) -> Iterator[int]:
    for number in numbers:
        rest = 2 * number if number >= 0 else -2 * number - 1
        while rest > 127:
            yield 128 | rest & 127
            rest >>= 7
        yield rest
