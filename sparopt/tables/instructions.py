"""What the user has said of how the tables are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from sparopt.tables.dialects import squash
from sparopt.tables.grid import Grid, column_number

# The choices of the flags of the same names.
Blanks = Literal["unobserved", "zero"]
Unpriced = Literal["free", "skip", "median"]
Per = Literal["week", "month", "quarter"]
Latest = Literal["first", "last"]
Overlap = Literal["once", "add"]
Plants = Literal["separate", "pooled"]
Unsaid = Literal[""]  # The user made no choice.


class Fill(NamedTuple):
    """A --set rule."""

    rule: str
    table: str
    column: str
    value: float | str


class Choice(NamedTuple):
    """An --issues or --returns rule."""

    header: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Instructions:
    """The flags and the settings that say how to read, once they have been checked."""

    mapping: Mapping[str, str] = field(default_factory=dict)  # By squashed header.
    decimal: str = ""
    encoding: str | None = None
    dates: str = ""
    letters: Mapping[tuple[str, int], str] = field(default_factory=dict)  # By table (or "") and column.
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # By header.
    fills: tuple[Fill, ...] = ()
    per: Per | Unsaid = ""
    blanks: Blanks | Unsaid = ""
    unpriced: Unpriced | Unsaid = ""
    scoped: Mapping[str, str] = field(default_factory=dict)  # The rules that may read SCOPE:HEADER.
    header_rows: Mapping[str, int] = field(default_factory=dict)  # By file, by table, or "" for the model's.
    issues: tuple[Choice, ...] = ()
    returns: tuple[Choice, ...] = ()
    units: Mapping[tuple[str, str], float] = field(default_factory=dict)  # By part (or "") and unit.
    latest: Latest | Unsaid = ""
    plants: Plants | Unsaid = ""
    overlap: Overlap | Unsaid = ""

    def within(self, table: str, origin: str) -> "Instructions":
        """Return these instructions as they apply to one file of one table.

        A rule such as "history:Qty=failures" becomes a plain one. A file's rule wins over a table's.
        """
        mapping = dict(self.mapping)
        letters = dict(self.letters)
        for scope in (f"{table}:", f"{origin}:"):
            for rule, target in self.scoped.items():
                if not rule.startswith(scope):
                    continue
                header = rule.removeprefix(scope)
                column = column_number(header)
                if column is None:
                    mapping[squash(header)] = target
                else:
                    letters[table, column] = target
        return replace(self, mapping=mapping, letters=letters)

    def header_row(self, table: str, grid: "Grid") -> int | None:
        """Return the row that the user named as the header, or 0 for none."""
        named = [self.header_rows[scope] for scope in (grid.origin, table, "") if scope in self.header_rows]
        return named[0] if named and not grid.rearranged else None
