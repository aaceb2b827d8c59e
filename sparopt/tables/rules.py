"""The user's rules for reading: --column, --set, --where, --table and their like."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from sparopt.errors import InputError, require
from sparopt.tables.history.dates import ORDERS
from sparopt.tables.layout.headers import (
    IGNORE,
    Meaning,
    as_told,
    nearest,
    require_choice,
    squash,
    understand,
)
from sparopt.tables.layout.numbers import option_value
from sparopt.tables.schema import MODEL_TABLES, PLAN, Kind, TableSpec
from sparopt.tables.settings import Settings, column_rule, decimal_mark, setting_named
from sparopt.tables.table import Dialect, Fill

# "A=B", several of those, or a mapping from A to B.
Rules: TypeAlias = str | Sequence[str] | Mapping[str, object]

_CHOICES = {
    "blanks": ("unobserved", "zero"),
    "unpriced": ("free", "skip", "median"),
    "per": ("week", "month", "quarter"),
    "dates": ORDERS,
}
_EXAMPLES = {"table": "history=movements.csv", "set": "lead_days=30", "where": "Plant=P100,P200"}
_TABLE_NAMES = {squash(name): name for name in MODEL_TABLES} | {"program": "programme"}


def table_named(name: str) -> str | None:
    return _TABLE_NAMES.get(squash(name))


def pairs(flag: str, *given: Rules | None) -> list[tuple[str, object]]:
    """The two sides of each rule. Of two for one name, the later wins."""
    found: dict[str, tuple[str, object]] = {}
    for rules in filter(lambda each: each is not None, given):
        if isinstance(rules, Mapping):
            found |= {str(name).lower(): (str(name), value) for name, value in rules.items()}
            continue
        for rule in [rules] if isinstance(rules, str) else rules or ():
            name, _, value = (side.strip() for side in str(rule).partition("="))
            require(name and "=" in str(rule), f'--{flag}: "{rule}" should read like "{_EXAMPLES[flag]}"')
            found[name.lower()] = name, value
    return list(found.values())


def column_rules(given: Rules | None) -> dict[str, str]:
    """By header. A header may have "=" in it, and a column's name may not."""
    if isinstance(given, Mapping):
        return {str(header): str(name) for header, name in given.items()}
    try:
        return dict(column_rule(str(rule)) for rule in ([given] if isinstance(given, str) else given or ()))
    except ValueError as error:
        raise InputError(f"--column: {error}") from None


def letter(column: int) -> str:
    """@A for the first column, as a spreadsheet has it."""
    return (letter(column // 26 - 1) if column > 25 else "@") + chr(65 + column % 26)


def lettered(header: str) -> tuple[str, int] | None:
    """The table, if it is named, and the column of @C or history.@C."""
    if not (found := re.fullmatch(r"(?:(\w+)\.)?@([A-Za-z]{1,3})", header.strip())):
        return None
    table = found[1] or ""
    require(not table or table_named(table) or table == PLAN.name, f'"{table}" in "{header}" is not a table')
    column = sum((ord(each) - 64) * 26**n for n, each in enumerate(reversed(found[2].upper()))) - 1
    return table_named(table) or table, column


def meanings_of(headers: Sequence[str], spec: TableSpec, dialect: Dialect) -> dict[int, Meaning]:
    meanings = {}
    for n, header in enumerate(headers):
        told = dialect.letters.get((spec.name, n))
        if meaning := as_told(header, told, spec) if told else understand(header, spec, dialect.mapping):
            meanings[n] = meaning
    return meanings


def dropped(n: int, header: str, spec: TableSpec, dialect: Dialect) -> bool:
    return dialect.letters.get((spec.name, n), dialect.mapping.get(squash(header))) == IGNORE


def letters_for(dialect: Dialect, main: TableSpec, names: Iterable[str]) -> dict[tuple[str, int], str]:
    """A letter without a table is of the model's own file, or else of the tables that have its column."""
    letters: dict[tuple[str, int], str] = {}
    for (table, n), target in dialect.letters.items():
        own = target == IGNORE or understand(target, main, {})
        others = [name for name in names if understand(target, MODEL_TABLES[name], {})]
        letters |= {(name, n): target for name in ([table] if table else [main.name] if own else others)}
    return letters


def _fill(name: str, value: object, mark: str) -> Fill:
    rule, (prefix, _, header) = f"{name}={value}", name.rpartition(".")
    table = table_named(prefix) or ("fleet" if squash(name) == "required" else None)
    specs = [MODEL_TABLES[table]] if table else list(MODEL_TABLES.values())
    header = header if table else name
    meanings = [(spec, found) for spec in specs if (found := understand(header, spec, {}))]
    if (setting := setting_named(header)) and (table == "settings" or not meanings):
        return Fill(rule, "settings", setting, str(value))
    known = [column.name for spec in specs for column in spec.columns]
    require(meanings, f'--set: "{header}" is not a column of {table or "any table"}{nearest(header, known)}')
    spec, meaning = meanings[0]
    homes = [each.name for each, _ in meanings]
    require(
        spec.name == "parts" or len(homes) == 1,
        f'--set: "{header}" is in several tables; write {" or ".join(f"{home}.{rule}" for home in homes)}',
    )
    require(not meaning.unit_missing, f"--set: {header} needs its unit, as in {meaning.column.name}={value}")
    if meaning.column.kind is Kind.TEXT:
        return Fill(rule, spec.name, meaning.column.name, str(value))
    try:
        return Fill(rule, spec.name, meaning.column.name, standard_value(value, meaning, mark))
    except ValueError as error:
        raise InputError(f"--set {name}: {error}") from None


def standard_value(value: object, meaning: Meaning, mark: str = "") -> float:
    """One value under a header, in its column's own unit. Raises ValueError with the reason."""
    if meaning.percent and "%" not in str(value):
        value = f"{value}%"
    if "%" in str(value) and not meaning.column.proportion:
        raise ValueError(f'"{value}" is a percentage, which {meaning.column.name} is not')
    number = option_value(value, meaning.column.kind, mark)
    return round(1 - number, 15) if meaning.complement else number * meaning.scale


def dialect_of(
    settings: Settings, columns: Mapping[str, str], fills: Rules | None, where: Rules | None
) -> Dialect:
    """The settings' rules, and over them the arguments'."""
    try:
        written = [
            *settings.rules.get("column", ()),
            *(f"{header}={name}" for header, name in columns.items()),
        ]
        rules = dict(map(column_rule, written))
    except ValueError as error:
        raise InputError(f"--column: {error}") from None
    chosen = {name: settings.texts.get(name, "").lower() for name in _CHOICES}
    for name in filter(chosen.get, chosen):
        require_choice(name, chosen[name], _CHOICES[name])
    mark = decimal_mark(settings.texts.get("decimal", ""))
    return Dialect(
        mapping={squash(header): target for header, target in rules.items() if not lettered(header)},
        decimal=mark,
        encoding=settings.texts.get("encoding"),
        dates=chosen["dates"],
        letters={place: target for header, target in rules.items() if (place := lettered(header))},
        where={header: _values(kept) for header, kept in pairs("where", settings.rules.get("where"), where)},
        fills=tuple(_fill(*pair, mark) for pair in pairs("set", settings.rules.get("set"), fills)),
        per=chosen["per"],
        blanks=chosen["blanks"],
        unpriced=chosen["unpriced"],
    )


def _values(kept: object) -> tuple[str, ...]:
    if isinstance(kept, str):  # The whole text too, for a value with a comma in it.
        return tuple(dict.fromkeys(each.strip() for each in [*kept.split(","), kept]))
    return tuple(map(str, kept)) if isinstance(kept, Iterable) else (str(kept),)
