"""Stores rows of numbers to the digits that are real, as short strings of whole numbers."""

import numpy as np

# Standard errors are kept on a scale with this many steps to a doubling.
STEPS_PER_DOUBLING = 8


def encode_errors(errors: np.ndarray) -> str:
    """Positive numbers to within 4.5%, as the differences of their rounded logarithms."""
    exponents = np.rint(STEPS_PER_DOUBLING * np.log2(errors)).astype(int)
    return " ".join(map(str, np.diff(exponents, prepend=0).tolist()))


def decode_errors(text: str) -> np.ndarray:
    """The inverse of `encode_errors`."""
    return 2.0 ** (np.cumsum(np.array(text.split(), dtype=float)) / STEPS_PER_DOUBLING)


def encode_row(values: np.ndarray, steps: np.ndarray) -> str:
    """Each value as a whole number of its own steps from the decoded value before it."""
    counts, reached = [], 0.0
    for value, step in zip(values.tolist(), steps.tolist(), strict=True):
        counts.append(round((value - reached) / step))
        reached += counts[-1] * step
    return " ".join(map(str, counts))


def decode_row(text: str, steps: np.ndarray) -> np.ndarray:
    """The inverse of `encode_row`, to half a step."""
    return np.cumsum(np.array(text.split(), dtype=float) * steps)
