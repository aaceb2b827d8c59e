"""A rule for reading that reached nothing is a slip."""

from collections.abc import Mapping, Sequence

from sparopt.errors import Findings, minor, nearest, quoted
from sparopt.tables.dialects import squash
from sparopt.tables.grid import column_number, letter
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.row_filters import is_named
from sparopt.tables.rules import Request, lettered
from sparopt.tables.schema import MODEL_TABLES, PLAN
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import understand

Files = Mapping[str, Sequence[Table]]


def check_rules(files: Files, request: Request, dialect: Dialect, findings: Findings) -> None:
    # A history that is the whole model is its parts list too.
    files = {**files, "parts": files.get("parts") or files.get("wide") or files.get("history", ())}
    _check_columns(files, request, dialect, findings)
    _check_rows(files, dialect, findings)
    findings.warnings += [
        f"--set {fill.rule} is not used, as there is no {fill.table} table"
        for fill in dialect.fills
        if fill.table != "settings" and not any(map(len, files.get(fill.table, ())))
    ]
    of_history = {
        "per": dialect.per,
        "blanks": dialect.blanks,
        "unit": dialect.units,
        "latest": dialect.latest,
    }
    if not any(map(len, files.get("history", ()))) and (
        idle := [f"--{name}" for name in of_history if of_history[name]]
    ):
        findings.warnings.append(minor(f"{quoted(idle)}: not used, as there is no history"))
    scopes = {scope for name, tables in files.items() for table in tables for scope in (name, table.origin)}
    findings.errors += [
        f'--header-row: "{scope}" is neither a table that is given nor one of the files'
        for scope in dialect.header_rows
        if not any(each.startswith(scope) for each in scopes)
    ]


def _reaches(rule: str, name: str, table: Table) -> bool:
    """Whether a --column rule, which may be for one table or file alone, names a header of this one."""
    headers = {squash(reading.header) for reading in table.readings}
    unscoped = {rule.removeprefix(f"{scope}:") for scope in (name, table.origin)}
    return any(squash(each) in headers or column_number(each) is not None for each in unscoped)


def _check_columns(files: Files, request: Request, dialect: Dialect, findings: Findings) -> None:
    named = [(table.spec.name, table) for tables in files.values() for table in tables]
    findings.warnings += [
        f'no table has the column "{header}" that --column names'
        for header, target in request.columns.items()
        # A rule may be meant for a plan, which is read later.
        if not lettered(header) and not understand(target, PLAN, {})
        if not any(_reaches(header, name, table) for name, table in named)
    ]
    findings.warnings += [
        f"--column {header}={target} is not used, as no table that is given has {target}"
        for header, target in request.columns.items()
        if (place := lettered(header))
        and not any((n, each) == (place[1], target) for (_, n), each in dialect.letters.items())
    ]
    findings.errors += [
        f"--column {letter(n)}={target}: {table.origin} has no column {letter(n)[1:]}"
        for (name, n), target in dialect.letters.items()
        for own, table in named
        if own == name and table.readings and (meaning := understand(target, table.spec, {}))
        if not table.has(meaning.column.name)
    ]


def _check_rows(files: Files, dialect: Dialect, findings: Findings) -> None:
    readings = [reading for tables in files.values() for table in tables for reading in table.readings]
    findings.errors += [
        f'--where: no table has the header "{rule}"{nearest(rule, (each.header for each in readings))}'
        for rule in dialect.where
        if not lettered(rule) and not any(is_named(rule, each.header, each.column) for each in readings)
    ]
    findings.errors += [
        f'--where: there is no {place[0]} table for "{rule}"'
        for rule in dialect.where
        if (place := lettered(rule)) and place[0] in MODEL_TABLES and not files.get(place[0])
    ]
    logs = files.get("history", ())
    headers = [
        each.header
        for log in logs
        for each in log.readings
        if each.column in ("", "part", "site", "failures", "movement_type")
    ]
    headers += [name for log in logs for name in (*side_of(log).cells, "failures", "movement_type", "site")]
    for flag, rules in (("issues", dialect.issues), ("returns", dialect.returns)):
        findings.errors += [
            f'--{flag}: no history has the header "{rule.header}"{nearest(rule.header, headers)}'
            for rule in rules
            if not any(is_named(rule.header, header, "") for header in headers)
        ]
