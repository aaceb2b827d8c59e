"""The user's rules for reading: --column, --set, --where, --table and their like."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from sparopt.errors import InputError, nearest, require, require_choice
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.doubts import Doubt
from sparopt.tables.grid import column_number
from sparopt.tables.instructions import Choice, Dialect, Fill
from sparopt.tables.schema import MODEL_TABLES, PLAN, Kind, TableSpec, table_named
from sparopt.tables.settings import Settings, column_rule, decimal_mark, setting_named
from sparopt.tables.values.dates import ORDERS
from sparopt.tables.values.headers import IGNORE, Meaning, as_told, understand
from sparopt.tables.values.numbers import option_value

# "A=B", several of those, or a mapping from A to B.
Rules: TypeAlias = str | Sequence[str] | Mapping[str, object]

_CHOICES = {
    "blanks": ("unobserved", "zero"),
    "unpriced": ("free", "skip", "median"),
    "per": ("week", "month", "quarter"),
    "dates": ORDERS,
    "latest": ("first", "last"),
    "overlap": ("once", "add"),
    "plants": ("separate", "pooled"),
    "erp": tuple(name for name, system in dialects.systems().items() if system.upload),
}
_EXAMPLES = {
    "table": "history=movements.csv",
    "set": "lead_days=30",
    "where": "Plant=P100,P200",
    "issues": "Type=Issue,Sale",
    "returns": "Type=Return",
    "unit": "BOX=10",
}


@dataclass(frozen=True)
class Request:
    """The arguments of `read`. Those with a single value are in `settings`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    table: Rules | None = None
    fills: Rules | None = None
    where: Rules | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    issues: Rules | None = None
    returns: Rules | None = None
    header_row: int | Rules | None = None
    unit: Rules | None = None
    accept: str | Sequence[str] | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Request":
        """From the keywords of `read`."""
        repeatable = ("table", "where", "issues", "returns", "header_row", "unit", "accept")
        rules = {name: keywords.pop(name, None) for name in repeatable}
        columns = column_rules(keywords.pop("columns", None))
        return cls(columns, fills=keywords.pop("set", None), settings=keywords, **rules)


def all_pairs(flag: str, *given: Rules | None) -> list[tuple[str, object]]:
    """The two sides of each rule, in the order given."""
    found: list[tuple[str, object]] = []
    for rules in filter(lambda each: each is not None, given):
        if isinstance(rules, Mapping):
            found += [(str(name), value) for name, value in rules.items()]
            continue
        for rule in [rules] if isinstance(rules, str) else rules or ():
            name, _, value = (side.strip() for side in str(rule).partition("="))
            require(name and "=" in str(rule), f'--{flag}: "{rule}" should read like "{_EXAMPLES[flag]}"')
            found.append((name, value))
    return found


def pairs(flag: str, *given: Rules | None) -> list[tuple[str, object]]:
    """The two sides of each rule. Of two for one name, the later wins."""
    return list({name.lower(): (name, value) for name, value in all_pairs(flag, *given)}.values())


def table_places(given: Rules | None) -> list[tuple[str, object]]:
    """Each table's name with each of its files or DataFrames."""
    return [
        (name, place)
        for name, places in all_pairs("table", given)
        for place in (places if isinstance(places, list | tuple) else [places])
    ]


def column_rules(given: Rules | None) -> dict[str, str]:
    """By header. A header may have "=" in it, and a column's name may not."""
    if isinstance(given, Mapping):
        return {str(header): str(name) for header, name in given.items()}
    try:
        return dict(column_rule(str(rule)) for rule in ([given] if isinstance(given, str) else given or ()))
    except ValueError as error:
        raise InputError(f"--column: {error}") from None


def lettered(header: str) -> tuple[str, int] | None:
    """The table, if it is named, and the column of @C or history.@C."""
    found = re.fullmatch(r"(?:(\w+)\.)?(@\w+)", header.strip())
    if not found or (column := column_number(found[2])) is None:
        return None
    table = found[1] or ""
    require(not table or table_named(table) or table == PLAN.name, f'"{table}" in "{header}" is not a table')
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


def dialect_of(settings: Settings, request: Request) -> Dialect:
    """The settings' rules, and over them the arguments'."""
    try:
        written = [
            *settings.rules.get("column", ()),
            *(f"{header}={name}" for header, name in request.columns.items()),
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
        where={
            header: _values(kept)
            for header, kept in pairs("where", settings.rules.get("where"), request.where)
        },
        fills=tuple(_fill(*pair, mark) for pair in pairs("set", settings.rules.get("set"), request.fills)),
        per=chosen["per"],
        blanks=chosen["blanks"],
        unpriced=chosen["unpriced"],
        scoped={header: target for header, target in rules.items() if ":" in header},
        header_rows=_header_rows(settings.rules.get("header_row"), request.header_row),
        issues=_choices("issues", request.issues or settings.rules.get("issues")),
        returns=_choices("returns", request.returns or settings.rules.get("returns")),
        units=_units(pairs("unit", settings.rules.get("unit"), request.unit), mark),
        latest=chosen["latest"],
        plants=chosen["plants"],
        overlap=chosen["overlap"],
    )


def accepted_codes(settings: Settings, request: Request) -> frozenset[str]:
    """The doubts that --accept sets aside."""
    given = [request.accept] if isinstance(request.accept, str) else request.accept or ()
    listed = ",".join([*settings.rules.get("accept", ()), *given])
    codes = frozenset(code.strip().lower() for code in listed.split(",") if code.strip())
    for code in sorted(codes):
        require_choice("accept", code, Doubt)
    return codes


def _choices(flag: str, rules: Rules | None) -> tuple[Choice, ...]:
    return tuple(Choice(header, _values(values)) for header, values in all_pairs(flag, rules))


def _header_rows(*given: int | Rules | None) -> dict[str, int]:
    """By the file or the table that each is for. A bare number is for the model's own file."""
    rows = {}
    for rules in filter(lambda each: each is not None, given):
        if isinstance(rules, Mapping):
            rules = [f"{scope}={row}" for scope, row in rules.items()]
        for rule in rules if isinstance(rules, list | tuple) else [rules]:
            scope, _, row = (side.strip() for side in str(rule).rpartition("="))
            require(row.isdecimal(), f'--header-row: "{rule}" should read like 3, or history=3')
            rows[table_named(scope) or scope] = int(row)
    return rows


def _units(rules: list[tuple[str, object]], mark: str) -> dict[tuple[str, str], float]:
    units = {}
    for name, size in rules:
        part, _, unit = name.rpartition(":")
        try:
            units[part.strip(), squash(unit)] = option_value(size, Kind.POSITIVE, mark)
        except ValueError as error:
            raise InputError(f"--unit {name}: {error}") from None
    return units


def _values(kept: object) -> tuple[str, ...]:
    if isinstance(kept, str):  # The whole text too, for a value with a comma in it.
        return tuple(dict.fromkeys(each.strip() for each in [*kept.split(","), kept]))
    return tuple(map(str, kept)) if isinstance(kept, Iterable) else (str(kept),)
