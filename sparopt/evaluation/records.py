"""Reading and writing the fields of long arrays of records.

A record is several cache lines long, so a pass over one field drags the whole array through the cache. Here
one pass serves all the fields that are wanted, in pieces that fit the cache, and on every core.
"""

from typing import Any

import numpy as np

from sparopt.arrays import Array
from sparopt.threads import spread

_PIECE = 16_384  # Records.


def _pieces(records: Array) -> list[slice]:
    return [slice(first, first + _PIECE) for first in range(0, len(records), _PIECE)]


def set_fields(records: Array, **values: Array) -> None:
    """Write an array into each named field."""

    def write(piece: slice) -> None:
        for name, column in values.items():
            records[name][piece] = column[piece]

    spread(write, _pieces(records))


def copy_fields(records: Array, *names: str) -> list[Array]:
    """Return a contiguous copy of each named field."""
    columns: list[Any] = [np.empty(len(records), records.dtype[name]) for name in names]

    def read(piece: slice) -> None:
        for name, column in zip(names, columns, strict=True):
            column[piece] = records[name][piece]

    spread(read, _pieces(records))
    return columns


def copy_of(records: Array) -> Array:
    """Return a copy. NumPy's own goes field by field, and takes several times as long."""
    copied = np.empty_like(records)

    def copy(piece: slice) -> None:
        copied[piece].view(np.uint8)[:] = records[piece].view(np.uint8)

    spread(copy, _pieces(records))
    return copied
