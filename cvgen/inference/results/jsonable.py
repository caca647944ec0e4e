"""Results as plain data, for JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.containers import label_text


def jsonable(value: Any) -> Any:
    """Dicts, lists, text and finite numbers only. NaN is None, and ±inf and dates are text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, pd.DataFrame):
        value = dict(value.items())
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping | pd.Series):
        return {label_text(key): jsonable(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(entry) for entry in value]
    if isinstance(value, complex):
        return {"real": jsonable(value.real), "imag": jsonable(value.imag)}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else label_text(value)
