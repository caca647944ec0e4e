"""Values as plain data, for JSON."""

import math
from typing import Any

import numpy as np

from cvgen.model.errors import label_text


def jsonable(value: Any) -> Any:
    """The value as dicts, lists, text and finite numbers. NaN is None; ±inf and dates are text.

    Anything with ``items``, such as a frame or a series, becomes a dict.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, str | int | float | None):
        return value
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if hasattr(value, "items"):
        return {label_text(key): jsonable(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(entry) for entry in value]
    if isinstance(value, complex):
        return {"real": jsonable(value.real), "imag": jsonable(value.imag)}
    return label_text(value)
