"""The user's rules for reading: --column, --set, --where, --table and their like."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, get_args

from sparopt.errors import InputError, nearest, refusal, require_choice
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.doubts import Doubt
from sparopt.tables.grid import column_number
from sparopt.tables.instructions import (
    Blanks,
    Choice,
    Fill,
    Instructions,
    Latest,
    Overlap,
    Per,
    Plants,
    Unpriced,
)
from sparopt.tables.schema import MODEL_TABLES, PLAN, Kind, TableSpec, table_named
from sparopt.tables.settings import Settings, column_rule, decimal_mark, setting_named
from sparopt.tables.values.dates import ORDERS
from sparopt.tables.values.headers import IGNORE, Meaning, as_told, understand
from sparopt.tables.values.numbers import option_value

# "A=B", several of those, or a mapping from A to B.
Rules: TypeAlias = str | Sequence[str] | Mapping[str, object]

_CHOICES = {
    "blanks": get_args(Blanks),
    "unpriced": get_args(Unpriced),
    "per": get_args(Per),
    "dates": ORDERS,
    "latest": get_args(Latest),
    "overlap": get_args(Overlap),
    "plants": get_args(Plants),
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
        """Build a request from the keywords of `read`."""
        repeatable = ("table", "where", "issues", "returns", "header_row", "unit", "accept")
        rules = {name: keywords.pop(name, None) for name in repeatable}
        columns = column_rules(keywords.pop("columns", None))
        return cls(columns, fills=keywords.pop("set", None), settings=keywords, **rules)


def _bad_rule(flag: str, problem: str) -> InputError:
    return refusal("bad-flag", f"{flag}: {problem}", flag=flag)


def all_pairs(flag: str, *given: Rules | None) -> list[tuple[str, object]]:
    """Return the two sides of each rule, in the order given."""
    found: list[tuple[str, object]] = []
    for rules in given:
        if isinstance(rules, Mapping):
            found += [(str(name), value) for name, value in rules.items()]
            continue
        for rule in [rules] if isinstance(rules, str) else rules or ():
            name, _, value = (side.strip() for side in str(rule).partition("="))
            if not name or "=" not in str(rule):
                raise _bad_rule(f"--{flag}", f'"{rule}" should read like "{_EXAMPLES[flag]}"')
            found.append((name, value))
    return found


def pairs(flag: str, *given: Rules | None) -> list[tuple[str, object]]:
    """Return the two sides of each rule. Of two for one name, the later wins."""
    return list({name.lower(): (name, value) for name, value in all_pairs(flag, *given)}.values())


def table_places(given: Rules | None) -> list[tuple[str, object]]:
    """Return each table's name with each of its files or DataFrames."""
    return [
        (name, place)
        for name, places in all_pairs("table", given)
        for place in (places if isinstance(places, list | tuple) else [places])
    ]


def column_rules(given: Rules | None) -> dict[str, str]:
    """Return the column that each --column rule gives its header.

    A header may have "=" in it, and a column's name may not.
    """
    if isinstance(given, Mapping):
        return {str(header): str(name) for header, name in given.items()}
    try:
        return dict(column_rule(str(rule)) for rule in ([given] if isinstance(given, str) else given or ()))
    except ValueError as error:
        raise _bad_rule("--column", str(error)) from None


def lettered(header: str) -> tuple[str, int] | None:
    """Return the table, if it is named, and the column of @C or history.@C."""
    found = re.fullmatch(r"(?:(\w+)\.)?(@\w+)", header.strip())
    if not found:
        return None
    column = column_number(found[2])
    if column is None:
        return None
    table = found[1] or ""
    if table and not table_named(table) and table != PLAN.name:
        raise refusal("unknown-table", f'"{table}" in "{header}" is not a table', table=table)
    return table_named(table) or table, column


def meanings_of(headers: Sequence[str], spec: TableSpec, instructions: Instructions) -> dict[int, Meaning]:
    """Return the meaning of each header that has one, by its place."""
    meanings = {}
    for place, header in enumerate(headers):
        told = instructions.letters.get((spec.name, place))
        meaning = as_told(header, told, spec) if told else understand(header, spec, instructions.mapping)
        if meaning:
            meanings[place] = meaning
    return meanings


def dropped(place: int, header: str, spec: TableSpec, instructions: Instructions) -> bool:
    """Return whether a rule says that the column at this place is to be ignored."""
    return instructions.letters.get((spec.name, place), instructions.mapping.get(squash(header))) == IGNORE


def letters_for(
    instructions: Instructions, main: TableSpec, names: Iterable[str]
) -> dict[tuple[str, int], str]:
    """Return the rules for lettered columns, each under the table that it applies to.

    A letter without a table is of the model's own file, or else of the tables that have its column.
    """
    letters: dict[tuple[str, int], str] = {}
    for (table, place), target in instructions.letters.items():
        if table:
            tables = [table]
        elif target == IGNORE or understand(target, main, {}):
            tables = [main.name]
        else:
            tables = [name for name in names if understand(target, MODEL_TABLES[name], {})]
        letters |= {(name, place): target for name in tables}
    return letters


def _fill(name: str, value: object, mark: str) -> Fill:
    """Return the --set rule NAME=VALUE, with its table and column found and its value converted."""
    rule = f"{name}={value}"
    prefix, _, header = name.rpartition(".")
    table = table_named(prefix) or ("fleet" if squash(name) == "required" else None)
    specs = [MODEL_TABLES[table]] if table else list(MODEL_TABLES.values())
    header = header if table else name
    understood = {spec.name: understand(header, spec, {}) for spec in specs}
    meanings = {home: meaning for home, meaning in understood.items() if meaning}
    if "sites" in meanings:  # The supply table has only the exceptions to a site's own values.
        meanings.pop("supply", None)
    setting = setting_named(header)
    if setting and (table == "settings" or not meanings):
        return Fill(rule, "settings", setting, str(value))
    if not meanings:
        known = [column.name for spec in specs for column in spec.columns]
        raise _bad_rule(
            "--set", f'"{header}" is not a column of {table or "any table"}{nearest(header, known)}'
        )
    home, meaning = next(iter(meanings.items()))
    if home != "parts" and len(meanings) > 1:
        choices = " or ".join(f"{other}.{rule}" for other in meanings)
        raise _bad_rule("--set", f'"{header}" is in several tables; write {choices}')
    if meaning.unit_missing:
        raise _bad_rule("--set", f"{header} needs its unit, as in {meaning.column.name}={value}")
    if meaning.column.kind is Kind.TEXT:
        return Fill(rule, home, meaning.column.name, str(value))
    try:
        return Fill(rule, home, meaning.column.name, standard_value(value, meaning, mark))
    except ValueError as error:
        raise refusal("bad-flag", f"--set {name}: {error}", flag="--set", rule=rule) from None


def standard_value(value: object, meaning: Meaning, mark: str = "") -> float:
    """Convert one value under a header to its column's own unit. Raises ValueError with the reason."""
    if meaning.percent and "%" not in str(value):
        value = f"{value}%"
    if "%" in str(value) and not meaning.column.proportion:
        raise ValueError(f'"{value}" is a percentage, which {meaning.column.name} is not')
    number = option_value(value, meaning.column.kind, mark)
    return round(1 - number, 15) if meaning.complement else number * meaning.scale


def instructions_of(settings: Settings, request: Request) -> Instructions:
    """Gather the instructions for reading. The request's rules win over those of the settings."""
    asked = [f"{header}={name}" for header, name in request.columns.items()]
    rules = column_rules([*settings.rules.get("column", ()), *asked])
    chosen: dict[str, Any] = {name: settings.texts.get(name, "").lower() for name in _CHOICES}
    for name in filter(chosen.get, chosen):
        require_choice(name, chosen[name], _CHOICES[name])
    mark = decimal_mark(settings.texts.get("decimal", ""))
    places = {header: lettered(header) for header in rules}
    return Instructions(
        mapping={squash(header): target for header, target in rules.items() if not places[header]},
        decimal=mark,
        encoding=settings.texts.get("encoding"),
        dates=chosen["dates"],
        letters={place: rules[header] for header, place in places.items() if place},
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
    """Return the doubts that --accept sets aside."""
    given = [request.accept] if isinstance(request.accept, str) else request.accept or ()
    listed = ",".join([*settings.rules.get("accept", ()), *given])
    codes = frozenset(code.strip().lower() for code in listed.split(",") if code.strip())
    for code in sorted(codes):
        require_choice("accept", code, Doubt)
    return codes


def _choices(flag: str, rules: Rules | None) -> tuple[Choice, ...]:
    return tuple(Choice(header, _values(values)) for header, values in all_pairs(flag, rules))


def _header_rows(*given: int | Rules | None) -> dict[str, int]:
    """Return the header row of each file or table that has a rule.

    A bare number is for the model's own file.
    """
    rows = {}
    for rules in given:
        if rules is None:
            continue
        if isinstance(rules, Mapping):
            rules = [f"{scope}={row}" for scope, row in rules.items()]
        for rule in rules if isinstance(rules, list | tuple) else [rules]:
            scope, _, row = (side.strip() for side in str(rule).rpartition("="))
            if not row.isdecimal():
                raise _bad_rule("--header-row", f'"{rule}" should read like 3, or history=3')
            rows[table_named(scope) or scope] = int(row)
    return rows


def _units(rules: list[tuple[str, object]], mark: str) -> dict[tuple[str, str], float]:
    units = {}
    for name, size in rules:
        part, _, unit = name.rpartition(":")
        try:
            units[part.strip(), squash(unit)] = option_value(size, Kind.POSITIVE, mark)
        except ValueError as error:
            raise refusal(
                "bad-flag", f"--unit {name}: {error}", flag="--unit", rule=f"{name}={size}"
            ) from None
    return units


def _values(kept: object) -> tuple[str, ...]:
    if isinstance(kept, str):  # The whole text too, for a value with a comma in it.
        return tuple(dict.fromkeys(value.strip() for value in [*kept.split(","), kept]))
    return tuple(map(str, kept)) if isinstance(kept, Iterable) else (str(kept),)
