"""What a view must give, so that a result can be printed and written in every form."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import pandas as pd

from sparopt.formatting import text
from sparopt.reporting.page import Page, Section

ALL_IN_JSON = "--json gives them all"  # Ends a table that the summary has cut short.


class View(ABC):
    """Shows the figures of one kind of result."""

    title: ClassVar[str]  # It names the first sheet, and a page that has no title of its own.

    @abstractmethod
    def summary(self) -> str:
        """What the command prints."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """What the JSON holds, apart from the warnings."""

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """What a CSV file holds."""

    def headline(self) -> str:
        """The answer in a sentence or two."""
        return self.summary().splitlines()[0]

    def further_sheets(self) -> dict[str, pd.DataFrame]:
        """The sheets that follow the one with `table`. Those without rows are left out."""
        return {}

    def sheets(self) -> dict[str, pd.DataFrame]:
        """What a workbook holds."""
        return {self.title: self.table(), **with_rows(self.further_sheets())}

    def page(self) -> Page:
        """What a report holds."""
        sections = [Section(title, table=table) for title, table in self.sheets().items()]
        return Page(self.title, self.headline(), sections)


def with_rows(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables that are not empty."""
    return {title: table for title, table in tables.items() if len(table)}


def plain(value: Any) -> Any:
    """The same data in JSON's types, with None for what does not apply."""
    if isinstance(value, pd.DataFrame):
        table = text.table_without_residue(value)
        columns = [_plain_column(table[name]) for name in table]
        return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "item"):  # A numpy scalar.
        value = value.item()
    if isinstance(value, float):
        return text.without_residue(value) if math.isfinite(value) else None
    return value


def _plain_column(column: pd.Series) -> list[Any]:
    applies = column.notna() & ~column.isin([math.inf, -math.inf])
    return list(column.astype(object).where(applies, None).tolist())
