"""A long column of a few distinct names, as small numbers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Ints

LONG = 100_000  # Cells. A shorter column is as quickly taken as it is.
_CHUNK = 1 << 20


class Coded(NamedTuple):
    codes: Array  # Each cell's place in `names`.
    names: Array  # In the order of first appearance.

    def first_rows(self) -> Ints:
        """Where each name first appears."""
        return np.searchsorted(
            np.maximum.accumulate(self.codes), np.arange(len(self.names), dtype=self.codes.dtype)
        )

    def spread(self, values: Array) -> Array:
        """From a value for each name to one for each cell. If they are all one, it takes no memory."""
        if len(self.codes) > LONG and (values == values[0]).all():
            return np.broadcast_to(values[0], len(self.codes))
        return np.asarray(values[self.codes])


def coded(cells: Array) -> Coded:
    if len(cells) <= LONG or cells.dtype != object:
        return Coded(*pd.factorize(cells, use_na_sentinel=False))
    # Cells with one name mostly are one object, and addresses are far quicker to compare than texts.
    codes, objects, total = np.empty(len(cells), np.int32), [], 0
    for first in range(0, len(cells), _CHUNK):
        chunk = cells[first : first + _CHUNK]
        by_address = Coded(*pd.factorize(np.frombuffer(chunk.tobytes(), np.intp)))
        codes[first : first + _CHUNK] = by_address.codes + total
        objects.append(chunk[by_address.first_rows()])
        total += len(by_address.names)
    by_text, names = pd.factorize(np.concatenate(objects), use_na_sentinel=False)
    return Coded(by_text.astype(np.min_scalar_type(-len(names) - 1))[codes], names)


def pair_codes(first: Array, second: Array) -> Ints:
    """Number the distinct pairs of cells in two columns, in the order of first appearance."""
    second_codes, second_names = coded(second)
    pairs = coded(first).codes.astype(np.int64) * len(second_names) + second_codes
    return np.asarray(pd.factorize(pairs)[0], dtype=np.int64)
