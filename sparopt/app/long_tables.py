"""A long table, searched and sorted here, of which the page asks for only the rows in sight."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.app.views import View, cells


class LongTable:
    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table.reset_index(drop=True)
        self._last: tuple[object, np.ndarray] = None, np.zeros(0)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def _words(self) -> list[tuple[np.ndarray, pd.Series]]:
        """Each column of text, as codes and its distinct values. Names repeat, so those are few to search."""
        texts = [column for _, column in self._table.items() if not pd.api.types.is_numeric_dtype(column)]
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

    def _order(self, search: str, sort: str, descending: bool) -> np.ndarray:
        kept = self._matching(search.casefold())
        if sort not in self._table:
            return np.flatnonzero(kept)
        column = self._table[sort][kept]
        if not pd.api.types.is_numeric_dtype(column):
            column = column.str.casefold()
        return np.asarray(column.sort_values(ascending=not descending, kind="stable").index)

    def window(self, start: int, count: int, search: str, sort: str, descending: bool) -> View:
        asked, order = self._last
        if asked != (search, sort, descending):
            order = self._order(search, sort, descending)
            self._last = (search, sort, descending), order
        rows = cells(self._table.iloc[order[start : start + count]])
        return {"columns": list(self._table), "total": len(order), "rows": rows}
