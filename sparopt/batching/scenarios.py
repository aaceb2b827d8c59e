"""What-ifs: the scenarios table and sweeps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sparopt.errors import Findings, nearest, noted, refusal
from sparopt.tables.files.sources import Source
from sparopt.tables.loading import load_table
from sparopt.tables.rules import standard_value
from sparopt.tables.schema import MODEL_TABLES, Column, Kind, TableSpec, table_named
from sparopt.tables.settings import SETTING_KINDS, SPENT, TARGET_KINDS, setting_named
from sparopt.tables.values.headers import Meaning, understand
from sparopt.tables.values.numbers import option_value
from sparopt.tables.values.windows import WITHIN, read_windows

BASE = "base"
OPTIONS = ("evaluator", "method", "objective", "period", "cannibalise", "queues", "rush", "discount_rate")
_FILTERS = ("part", "site", "system", "shop")


@dataclass(frozen=True)
class _Aliased(Column):
    """A column of the scenarios table, whose other headers are sparopt's own words and no system's."""

    others: tuple[str, ...] = ()

    @property
    def aliases(self) -> tuple[str, ...]:
        return self.others


SCENARIOS = TableSpec(
    "scenarios",
    "One row for each change. Rows with the same name make one what-if.",
    (),
    (
        _Aliased("scenario", Kind.TEXT, "The what-if's name", required=True, others=("name",)),
        Column("table", Kind.TEXT, "The table to change; blank for every table that has the column"),
        _Aliased(
            "column", Kind.TEXT, "A column, a target or a setting", others=("setting", "target", "change")
        ),
        Column("value", Kind.TEXT, "Its new value"),
        _Aliased("factor", Kind.NUMBER, "A factor on its present value", others=("times",)),
        *(_Aliased(name, Kind.TEXT, f"Change only the rows of this {name}") for name in _FILTERS),
    ),
)


class Change(NamedTuple):
    table: str  # Or "goal", "flags", or "" for every table that has the column.
    column: str
    value: float | str | None
    factor: float | None
    rows: tuple[tuple[str, str], ...] = ()
    of_rest: bool = False  # The factor is on 1 less the column, as NRTS is 1 less the share repaired.
    synonyms: tuple[str, ...] = ()  # What other tables call the column.
    fills_blanks: bool = True  # Whether a value for every part reaches those that have none.

    @property
    def is_argument(self) -> bool:
        """Whether it changes a target or an option of the solve, and so no part of the model."""
        return self.table in ("goal", "flags")

    def of(self, present: Any) -> Any:
        """The value that takes the place of the present one."""
        if self.factor is None:
            return self.value
        if present is None:
            text = f"{self.column} has no value for the factor {self.factor:g} to change"
            raise refusal("factor-without-value", text, column=self.column, factor=self.factor)
        return option_value(present, Kind.MONEY) * self.factor


def named_sites(changes: Iterable[Change]) -> set[str]:
    return {name for change in changes for key, name in change.rows if key == "site"}


class Scenario(NamedTuple):
    name: str
    point: str  # Its place in the sweep's grid.
    changes: tuple[Change, ...]

    @property
    def label(self) -> str:
        if not self.point:
            return self.name
        return self.point if self.name == BASE else f"{self.name}, {self.point}"


def _by_header(
    table: str, header: str, meaning: Meaning, value: str, factor: float | None, rows: dict[str, str]
) -> Change:
    """A change under any header that a model may have, and in that header's unit."""
    column = meaning.column
    if column.kind is Kind.TEXT:
        return _change(table, column.name, value, factor, rows)
    if factor is not None:
        return Change(table, column.name, None, factor, tuple(rows.items()), meaning.complement)
    if meaning.foreign_unit:
        raise ValueError(
            f'"{header}" is in {meaning.foreign_unit}, which cannot be converted; write {column.name}'
        )
    return Change(table, column.name, standard_value(value, meaning), None, tuple(rows.items()))


def _by_any_header(
    table: str, header: str, specs: list[TableSpec], value: str, factor: float | None, rows: dict[str, str]
) -> Change | None:
    """A change to a column that is named as an export might head it. None if no table knows the header."""
    understood = [understand(header, spec, {}) for spec in specs]
    meanings = [meaning for meaning in understood if meaning]
    if not meanings:
        return None
    first, *others = meanings
    alike = [
        other.column.name
        for other in others
        if (other.column.kind, other.scale, other.complement)
        == (first.column.kind, first.scale, first.complement)
    ]
    synonyms = tuple(name for name in dict.fromkeys(alike) if name != first.column.name)
    return _by_header(table, header, first, value, factor, rows)._replace(synonyms=synonyms)


def _change(table: str, column: str, value: str, factor: float | None, rows: dict[str, str]) -> Change:
    """Read one change. Raises ValueError with the reason if it is wrong."""
    header = column.strip().lstrip("-")
    column = setting_named(header) or header.lower().replace("-", "_")
    named = table_named(table) or table.lower()
    if named not in ("", *MODEL_TABLES):
        raise ValueError(f'"{table}" is not a table{nearest(table, MODEL_TABLES)}')
    if bool(value) == (factor is not None):
        raise ValueError(f"give {column} either a value or a factor")
    specs = [spec for name, spec in MODEL_TABLES.items() if named in ("", name) and name != "settings"]
    kinds = {known.name: known.kind for spec in reversed(specs) for known in spec.columns}
    general = named in ("", "targets", "settings") and not rows
    if general and column in (*SPENT, "dates"):
        raise ValueError(
            f"{column} is a rule for reading, which is done once; run a batch for each of its values"
        )
    if general and column in OPTIONS:
        named = "flags"
        kind = SETTING_KINDS.get(column, Kind.TEXT)
    elif general and column == WITHIN:
        if value:
            read_windows(value)  # So that a bad rule is refused with its row, before any job runs.
        named = "goal"
        kind = Kind.TEXT
    elif general and column in SETTING_KINDS and (column in TARGET_KINDS or column not in kinds):
        named = "goal" if column in TARGET_KINDS else "settings"
        kind = SETTING_KINDS[column]
    elif column in kinds:
        kind = kinds[column]
    else:
        change = _by_any_header(named, header, specs, value, factor, rows)
        if change is None:
            suggestion = nearest(column, [*kinds, *SETTING_KINDS])
            raise ValueError(f'"{column}" is not a column, target or setting here{suggestion}')
        return change
    if factor is not None:
        if kind is Kind.TEXT:
            raise ValueError(f"{column} is text, and takes no factor")
        return Change(named, column, None, factor, tuple(rows.items()))
    typed = value if kind is Kind.TEXT else option_value(value, kind)
    return Change(named, column, typed, None, tuple(rows.items()))


def _table_scenarios(source: Source, findings: Findings) -> dict[str, list[Change]]:
    table = load_table(source, SCENARIOS, findings)
    scenarios: dict[str, list[Change]] = {BASE: []}
    for n, name in enumerate(table["scenario"]):
        changes = scenarios.setdefault(name, [])
        factor = None if np.isnan(table["factor"][n]) else float(table["factor"][n])
        if not table["column"][n] and not table["value"][n] and factor is None:
            continue
        rows = {key: table[key][n] for key in _FILTERS if table[key][n]}
        try:
            changes.append(_change(table["table"][n], table["column"][n], table["value"][n], factor, rows))
        except ValueError as error:
            text = f"{table.at(n, 'column')}: {error}"
            findings.errors.append(noted("bad-change", text, row=int(table.rows[n]), reason=str(error)))
    return scenarios


def _sweep_change(name: str, value: str) -> Change:
    """The change at one value of a sweep. A value such as x0.5 is a factor."""
    table, _, column = name.rpartition(".")
    try:
        if len(value) > 1 and value[0] in "x×*":
            return _change(table, column, "", option_value(value[1:], Kind.NUMBER), {})
        return _change(table, column, value, None, {})
    except ValueError as error:
        raise refusal("bad-sweep", f"--sweep {name}: {error}", name=name, reason=str(error)) from None


def _sweep_axis(name: str, values: Iterable[object]) -> list[tuple[str, Change]]:
    """The label and the change of each distinct value."""
    if isinstance(values, str | float | int):
        values = str(values).split(",")
    written = dict.fromkeys(str(value).strip() for value in values)
    if not written:
        raise refusal(
            "bad-sweep", f"--sweep {name}: there are no values", name=name, reason="there are no values"
        )
    return [(f"{name}={value}", _sweep_change(name, value)) for value in written]


def read_scenarios(
    source: Source | None, sweep: Mapping[str, Iterable[object]], findings: Findings
) -> list[Scenario]:
    """The unchanged model and each what-if, at every point of the grid."""
    named = {BASE: []} if source is None else _table_scenarios(source, findings)
    findings.raise_errors()
    grid = list(product(*(_sweep_axis(name, values) for name, values in sweep.items())))
    return [
        Scenario(name, ", ".join(label for label, _ in point), (*(change for _, change in point), *changes))
        for name, changes in named.items()
        for point in grid
    ]
