"""What each column of a grid is: a column of its table, a period, or ignored."""

from dataclasses import dataclass, field

from sparopt.tables.grid import letter
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Reading
from sparopt.tables.values.headers import Meaning
from sparopt.tables.values.periods import Period
from sparopt.tables.values.text import as_text


@dataclass
class Columns:
    """The columns of a grid, each by its place, and what has been decided about them."""

    layout: Layout
    headers: list[str]
    meanings: dict[int, Meaning]
    periods: dict[int, Period]
    notes: dict[int, str]  # Columns that are used though they mean none of the table's, and how.
    dropped: set[int] = field(default_factory=set)  # By --column HEADER=ignore.
    choosing: set[int] = field(default_factory=set)  # Those that --where names.
    passed_over: set[int] = field(default_factory=set)  # They mean a column that another header gives.

    def unused(self) -> list[int]:
        used = self.meanings.keys() | self.periods.keys() | self.notes.keys() | self.dropped
        return [place for place in range(len(self.headers)) if place not in used]

    def readings(self) -> tuple[Reading, ...]:
        """Return how each header was understood."""
        found = []
        for place, header in enumerate(self.headers):
            meaning = self.meanings.get(place)
            if meaning:
                how = meaning.how or ("percent" if meaning.percent else "")
                found.append(Reading(header or letter(place), meaning.column.name, how))
            elif header and place not in self.periods:
                found.append(Reading(header, "", self.notes.get(place, "ignored")))
        if self.periods:
            first = self.headers[min(self.periods, key=self.periods.__getitem__)]
            last = self.headers[max(self.periods, key=self.periods.__getitem__)]
            found.append(Reading(f"{first} to {last}", "history", f"{len(self.periods)} periods"))
        return tuple(found)

    def place(self, name: str) -> int | None:
        """Return where the table's column of this name is."""
        return next((index for index, meaning in self.meanings.items() if meaning.column.name == name), None)

    def side_columns(self, origin: str, decimal: str) -> SideColumns:
        """Return the columns that hold something or have a header, but mean none of the table's."""
        side = SideColumns(origin, self.layout.rows, decimal=decimal)
        passed_over = self.passed_over
        counts = (name for name in ("failures", "row_units", "on_hand") if self.place(name) is not None)
        side.counted = next(counts, "")
        for place in sorted({*self.unused(), *passed_over, *self.choosing} - self.meanings.keys()):
            header = self.headers[place]
            cells = self.layout.columns[place]
            if not header and not any(map(as_text, cells)):
                continue
            name = header if header and header not in side.cells else letter(place)
            side.cells[name] = cells
            if place in passed_over:
                side.explained.add(name)
            elif place in self.notes:
                side.uses[name] = self.notes[place]
        return side
