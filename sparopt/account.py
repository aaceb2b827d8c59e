"""What became of each row of each file, so that a planner can check the reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Rows:
    """Some of a file's rows. `units` is None where they hold no quantity that could be demand."""

    rows: int = 0
    units: float | None = None

    def add(self, rows: int, units: float | None) -> None:
        self.rows += int(rows)
        if units is not None:
            self.units = (self.units or 0.0) + float(units)


@dataclass
class FileAccount:
    file: str
    table: str
    rows: int
    left_out: dict[str, Rows] = field(default_factory=dict)  # By reason.
    # In a log: the rows that count, by whether they were "issued" or "returned", and by their kind.
    counted: dict[tuple[str, str], Rows] = field(default_factory=dict)

    @property
    def used(self) -> int:
        return self.rows - sum(each.rows for each in self.left_out.values())

    def leave_out(self, reason: str, rows: int, units: float | None = None) -> None:
        if rows:
            self.left_out.setdefault(reason, Rows()).add(rows, units)

    def count(self, direction: str, kind: str, rows: int, units: float) -> None:
        if rows:
            self.counted.setdefault((direction, kind), Rows()).add(rows, units)


@dataclass
class Account:
    """A file that is given as two tables has an entry for each."""

    _files: dict[tuple[str, str], FileAccount] = field(default_factory=dict)

    def __iter__(self) -> Iterator[FileAccount]:
        return iter(self._files.values())

    def open(self, file: str, table: str, rows: int) -> FileAccount:
        self._files[file, table] = FileAccount(file, table, rows)
        return self._files[file, table]

    def take_in(self, other: "Account") -> None:
        self._files |= {(entry.file, entry.table): entry for entry in other}

    def of(self, file: str, table: str) -> FileAccount:
        """The entry of a file. A table that is drawn from another one's file has none that is kept."""
        return self._files.get((file, table)) or FileAccount(file, table, 0)
