"""The settings table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sparopt.errors import Findings, InputError, flag, nearest, refusal
from sparopt.tables.dialects import squash
from sparopt.tables.schema import FORMAT_VERSION, MODEL_TABLES, PLAN, Kind
from sparopt.tables.table import Table
from sparopt.tables.values.headers import IGNORE, understand
from sparopt.tables.values.numbers import cell_value, option_value
from sparopt.tables.values.windows import WITHIN, read_windows

TARGET_KINDS = {
    "availability": Kind.FRACTION,
    "site_availability": Kind.FRACTION,
    "readiness": Kind.FRACTION,
    "confidence": Kind.FRACTION,
    "backorders": Kind.NUMBER,
    "wait_hours": Kind.NUMBER,
    "fill_rate": Kind.FRACTION,
    "run_out_risk": Kind.FRACTION,
    "max_weight": Kind.NUMBER,
    "max_volume": Kind.NUMBER,
    "budget": Kind.MONEY,
}
PRIOR_KINDS = {
    "omega": Kind.POSITIVE,
    "delta": Kind.POSITIVE,
    "percentile": Kind.FRACTION,
    "anchor": Kind.TEXT,
    "calibrate": Kind.TEXT,
    "calibrate_to": Kind.TEXT,
    "min_units": Kind.NUMBER,
    "forgetting": Kind.FRACTION,
    "per_site": Kind.TEXT,
    "trend": Kind.TEXT,
}
# How the fleet is run.
SWITCH_KINDS = {"cannibalise": Kind.TEXT, "queues": Kind.TEXT, "rush": Kind.TEXT}
COST_KINDS = {  # Each is the default of the column in parts.
    "holding_rate": Kind.FRACTION,
    "order_cost": Kind.MONEY,
    "repair_cost": Kind.MONEY,
    "shortage_cost": Kind.MONEY,
    "move_cost": Kind.MONEY,
}
ANNUAL_RATES = ("holding_rate", "order_cost", "repair_cost", "shortage_cost")
# Each of these may have many rows.
RULES = ("column", "table", "set", "where", "issues", "returns", "header_row", "unit", "accept")
# These are spent once the tables are read. Applied to the clean tables again, they would do harm or nothing.
SPENT = (*RULES[1:], "sheet", "per", "blanks", "unpriced", "plants", "latest", "overlap", "hub")
SETTING_KINDS = {
    **TARGET_KINDS,
    **PRIOR_KINDS,
    **SWITCH_KINDS,
    **COST_KINDS,
    WITHIN: Kind.TEXT,  # It may have many rows. Each window is kept among the numbers, by its own name.
    "horizon_years": Kind.POSITIVE,
    "period_days": Kind.POSITIVE,
    "discount_rate": Kind.FRACTION,
    "systems": Kind.COUNT,
    "hours_per_year": Kind.NUMBER,
    "cycles_per_year": Kind.NUMBER,
    "km_per_year": Kind.NUMBER,
    "format_version": Kind.COUNT,
    "name": Kind.TEXT,
    "currency": Kind.TEXT,
    "erp": Kind.TEXT,
    "column": Kind.TEXT,
    "decimal": Kind.TEXT,
    "encoding": Kind.TEXT,
    "history_counted_to": Kind.TEXT,
    "as_of": Kind.TEXT,
    **dict.fromkeys((*SPENT, "dates"), Kind.TEXT),
}
_BY_KEY = {squash(name): name for name in SETTING_KINDS}
_SWITCHES = ("calibrate", "per_site", "trend", *SWITCH_KINDS)
YES = ("yes", "true", "1")
NO = ("no", "false", "0")
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ",", "": ""}


@dataclass
class Settings:
    numbers: dict[str, float] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    rules: dict[str, list[str]] = field(default_factory=dict)


def setting_named(written: str) -> str | None:
    return _BY_KEY.get(squash(written))


def decimal_mark(word: str) -> str:
    if word.lower() not in _MARKS:
        text = f'decimal: "{word}" is neither point nor comma'
        raise refusal("bad-choice", text, flag="--decimal", value=word, choices=["point", "comma"])
    return _MARKS[word.lower()]


def column_rule(rule: str) -> tuple[str, str]:
    """Split a rule such as "Del. time=lead_days" into its header and its column.

    Raises ValueError, with the reason, if the rule is malformed or the column is unknown.
    """
    header, _, target = (part.strip() for part in rule.rpartition("="))
    if not header or not target:
        raise ValueError(f'"{rule}" should read like "Del. time=lead_days"')
    specs = [*MODEL_TABLES.values(), PLAN]
    if target != IGNORE and not any(understand(target, spec, {}) for spec in specs):
        known = (column.name for spec in specs for column in spec.columns)
        raise ValueError(f'"{target}" is not a column of any table{nearest(target, known)}')
    return header, target


def _number(name: str, value: object, kind: Kind, mark: str = "") -> float:
    amount = kind in (Kind.NUMBER, Kind.MONEY, Kind.COUNT) or name in ("horizon_years", "period_days")
    if amount and cell_value(value, mark or ".")[1]:
        raise ValueError(f'"{value}" is a percentage, which {name} is not')
    return option_value(value, kind, mark)


def read_settings(table: Table, findings: Findings) -> Settings:
    """Sort the rows of the settings table into numbers, texts and rules. Faults go to `findings`."""
    settings = Settings()
    names = [setting_named(written) for written in table["setting"]]
    mark = decimal_mark(dict(zip(names, table["value"], strict=True)).get("decimal", ""))
    for row, (name, value) in enumerate(zip(names, table["value"], strict=True)):
        where = table.at(row, "setting")
        if name is None:
            written = table["setting"][row]
            text = f'"{written}" is unknown and ignored{nearest(written, SETTING_KINDS)}'
            findings.warnings.append(where.note("unknown-setting", text, setting=written))
        elif not value:
            continue
        elif name in settings.numbers or name in settings.texts:
            findings.errors.append(where.note("duplicate", f'"{name}" is a duplicate', setting=name))
        else:
            try:
                _store(settings, name, value, value in table.numeric_names, mark)
            except ValueError as error:
                findings.errors.append(table.at(row, "value").note("bad-setting", str(error), setting=name))
    version = settings.numbers.get("format_version", 0)
    if version > FORMAT_VERSION:
        text = (
            f"format_version {version:g} is newer than {FORMAT_VERSION}, which this sparopt reads; "
            "upgrade sparopt"
        )
        raise InputError(table.location().note("newer-format", text, version=version))
    return settings


def _store(settings: Settings, name: str, value: str, stored_as_number: bool, mark: str) -> None:
    """Add one setting. Raises ValueError, with the reason, if its value is not of its kind."""
    if name in RULES:
        if name == "column":
            column_rule(value)
        settings.rules.setdefault(name, []).append(value)
    elif name == WITHIN:
        for window, share in read_windows(value, mark).items():
            if window in settings.numbers:
                raise ValueError(f'"{window}" is a duplicate')
            settings.numbers[window] = share
    elif SETTING_KINDS[name] is Kind.TEXT:
        settings.texts[name] = value
    else:
        given = float(value) if stored_as_number else value
        settings.numbers[name] = _number(name, given, SETTING_KINDS[name], mark)


def with_settings(table: Table, /, **values: object) -> Table:
    """Return the table with these settings added or replaced. None leaves one as it is."""
    given = {name: str(value) for name, value in values.items() if value is not None}
    if not given:
        return table
    kept = without_settings(table, given)
    merged = Table.of(
        table.spec, table.origin, setting=[*kept["setting"], *given], value=[*kept["value"], *given.values()]
    )
    merged.rows[: len(kept)] = kept.rows
    merged.rows[len(kept) :] += kept.rows.max(initial=0)
    numeric = {text for name, text in given.items() if isinstance(values[name], int | float)}
    return replace(merged, readings=table.readings, numeric_names=table.numeric_names | numeric)


def without_settings(table: Table, names: Collection[str]) -> Table:
    return table.take(np.array([setting_named(name) not in names for name in table["setting"]], dtype=bool))


def with_overrides(
    settings: Settings, given: Mapping[str, object], kinds: Mapping[str, Kind], findings: Findings
) -> dict[str, Any]:
    """Return the options of these kinds: as given, or else as in the settings."""
    values: dict[str, Any] = {
        name: value for name, value in (settings.numbers | settings.texts).items() if name in kinds
    }
    for name, value in given.items():
        if name not in kinds:
            findings.error("unknown-option", f'"{name}" is not an option{nearest(name, kinds)}', option=name)
        elif value is not None:
            try:
                values[name] = str(value) if kinds[name] is Kind.TEXT else _number(name, value, kinds[name])
            except ValueError as error:
                findings.error("bad-flag", f"{flag(name)}: {error}", flag=flag(name), value=value)
    for name in set(_SWITCHES) & set(values):
        word = values[name].lower()
        if word not in YES + NO:
            text = f'{name}: "{values[name]}" is neither yes nor no'
            findings.error("bad-choice", text, flag=flag(name), value=values[name], choices=["yes", "no"])
        values[name] = word in YES
    return values
