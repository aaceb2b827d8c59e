"""A long table, searched and sorted here, of which the page asks for only the rows in sight."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.app.views import View, cells


class LongTable:
    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table.reset_index(drop=True)
        self._last: tuple[object, np.ndarray] = None, np.zeros(0)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def _words(self) -> list[tuple[np.ndarray, pd.Series]]:
        """Each column of text, as codes and its distinct values. Names repeat, so those are few to search."""
        texts = [column for _, column in self.table.items() if not pd.api.types.is_numeric_dtype(column)]
        coded = [pd.factorize(column.fillna("")) for column in texts]
        return [(codes, pd.Series(values, dtype=object).str.casefold()) for codes, values in coded]

    def _matching(self, search: str) -> np.ndarray:
        """Return the rows that have each word of a search somewhere.

        A name in quotation marks must be a whole cell.
        """
        kept = np.ones(len(self), bool)
        whole = re.fullmatch(r'"(.+)"', search, re.DOTALL)
        for word in [whole[1]] if whole else search.split():
            found = [
                (names == word if whole else names.str.contains(word, regex=False)).to_numpy(bool)[codes]
                for codes, names in self._words
            ]
            kept &= np.any(found, axis=0)
        return kept

    def _order(self, search: str, only: str, sort: str, descending: bool) -> np.ndarray:
        kept = self._matching(search.casefold())
        name, _, value = only.partition("=")
        if name in self.table:
            kept &= self.table[name].eq(value).to_numpy(bool, na_value=False)
        if sort not in self.table:
            return np.flatnonzero(kept)
        column = self.table[sort][kept]
        if not pd.api.types.is_numeric_dtype(column):
            column = column.str.casefold()
        return np.asarray(column.sort_values(ascending=not descending, kind="stable").index)

    def window(
        self, start: int, count: int, search: str, sort: str, descending: bool, only: str = ""
    ) -> View:
        """Return some rows. `only` may name a column and the value that it must have, as "cause=demand"."""
        asked, order = self._last
        if asked != (search, only, sort, descending):
            order = self._order(search, only, sort, descending)
            self._last = (search, only, sort, descending), order
        rows = cells(self.table.iloc[order[start : start + count]])
        return {"columns": list(self.table), "total": len(order), "rows": rows}
