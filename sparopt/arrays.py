"""Type names for NumPy arrays, and a few small array idioms."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]
Record = Any  # One row of a structured array: compiled code reads its fields as attributes.


def record(whole: str = "", real: str = "", flags: str = "") -> np.dtype[np.void]:
    fields = [
        (name, kind) for names, kind in ((real, "f8"), (whole, "i8"), (flags, "?")) for name in names.split()
    ]
    return np.dtype(fields, align=True)


def divide(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` where the bottom is zero."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=out, where=np.asarray(bottom) != 0)
    return out


def offsets(counts: Any) -> Ints:
    """Where each run starts, then where the last one ends, for runs of these lengths."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def ranges(starts: Any, counts: Any) -> Ints:
    """The ranges with these starts and lengths, one after another."""
    ends = offsets(counts)
    return np.asarray(np.repeat(starts - ends[:-1], counts) + np.arange(ends[-1]), dtype=np.int64)


def typical(values: Floats) -> float:
    """A size to scale these values by: the upper quartile of those that are not zero, or else 1."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, 0.75)) if len(sizes) else 1.0
