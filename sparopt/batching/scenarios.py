"""What-ifs: the scenarios table and sweeps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sparopt.errors import Findings, InputError, nearest, noted, require
from sparopt.tables.files.sources import Source
from sparopt.tables.loading import load_table
from sparopt.tables.rules import standard_value
from sparopt.tables.schema import MODEL_TABLES, Column, Kind, TableSpec, table_named
from sparopt.tables.settings import SETTING_KINDS, SPENT, TARGET_KINDS, setting_named
from sparopt.tables.values.headers import Meaning, understand
from sparopt.tables.values.numbers import option_value

BASE = "base"
OPTIONS = ("evaluator", "method", "objective", "period", "cannibalise", "queues", "discount_rate")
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
        """Of the solve, and so no part of the model."""
        return self.table in ("goal", "flags")

    def of(self, present: Any) -> Any:
        if self.factor is None:
            return self.value
        require(present is not None, f"{self.column} has no value for the factor {self.factor:g} to change")
        return option_value(present, Kind.MONEY) * self.factor


def named_sites(changes: Iterable[Change]) -> set[str]:
    return {name for change in changes for key, name in change.rows if key == "site"}


class Scenario(NamedTuple):
    name: str
    point: str  # Its place in the sweep's grid.
    changes: tuple[Change, ...]

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.name * (self.name != BASE or not self.point), self.point]))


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


def _change(table: str, column: str, value: str, factor: float | None, rows: dict[str, str]) -> Change:
    """Raises ValueError with the reason."""
    header, named = column.strip().lstrip("-"), table_named(table) or table.lower()
    column = setting_named(header) or header.lower().replace("-", "_")
    if named not in ("", *MODEL_TABLES):
        raise ValueError(f'"{table}" is not a table{nearest(table, MODEL_TABLES)}')
    if bool(value) == (factor is not None):
        raise ValueError(f"give {column} either a value or a factor")
    specs = [spec for name, spec in MODEL_TABLES.items() if named in ("", name) and name != "settings"]
    kinds = {each.name: each.kind for spec in reversed(specs) for each in spec.columns}
    general = named in ("", "targets", "settings") and not rows
    if general and column in (*SPENT, "dates"):
        raise ValueError(
            f"{column} is a rule for reading, which is done once; run a batch for each of its values"
        )
    if general and column in OPTIONS:
        named, kind = "flags", SETTING_KINDS.get(column, Kind.TEXT)
    elif general and column in SETTING_KINDS and (column in TARGET_KINDS or column not in kinds):
        named, kind = "goal" if column in TARGET_KINDS else "settings", SETTING_KINDS[column]
    elif column in kinds:
        kind = kinds[column]
    elif meanings := [meaning for spec in specs if (meaning := understand(header, spec, {}))]:
        first, *others = meanings
        same = (
            each.column.name
            for each in others
            if (each.column.kind, each.scale, each.complement)
            == (first.column.kind, first.scale, first.complement)
        )
        synonyms = tuple(name for name in dict.fromkeys(same) if name != first.column.name)
        return _by_header(named, header, first, value, factor, rows)._replace(synonyms=synonyms)
    else:
        raise ValueError(
            f'"{column}" is not a column, target or setting here{nearest(column, [*kinds, *SETTING_KINDS])}'
        )
    if kind is Kind.TEXT and factor is not None:
        raise ValueError(f"{column} is text, and takes no factor")
    typed = None if not value else value if kind is Kind.TEXT else option_value(value, kind)
    return Change(named, column, typed, factor, tuple(rows.items()))


def _table_scenarios(source: Source, findings: Findings) -> dict[str, list[Change]]:
    table, scenarios = load_table(source, SCENARIOS, findings), dict[str, list[Change]]({BASE: []})
    for n, name in enumerate(table["scenario"]):
        factor = None if np.isnan(table["factor"][n]) else float(table["factor"][n])
        rows, changes = (
            {key: table[key][n] for key in _FILTERS if table[key][n]},
            scenarios.setdefault(name, []),
        )
        try:
            if table["column"][n] or table["value"][n] or factor is not None:
                changes.append(
                    _change(table["table"][n], table["column"][n], table["value"][n], factor, rows)
                )
        except ValueError as error:
            text = f"{table.at(n, 'column')}: {error}"
            findings.errors.append(noted("bad-change", text, row=int(table.rows[n]), reason=str(error)))
    return scenarios


def _sweep_axis(name: str, values: Iterable[object]) -> list[tuple[str, Change]]:
    """A value such as x0.5 is a factor."""
    (table, _, column), axis = name.rpartition("."), []
    values = str(values).split(",") if isinstance(values, str | float | int) else values
    for value in dict.fromkeys(str(each).strip() for each in values):
        try:
            factor = option_value(value[1:], Kind.NUMBER) if value[1:] and value[0] in "x×*" else None
            axis.append((f"{name}={value}", _change(table, column, value * (factor is None), factor, {})))
        except ValueError as error:
            raise InputError(f"--sweep {name}: {error}") from None
    require(bool(axis), f"--sweep {name}: there are no values")
    return axis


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
