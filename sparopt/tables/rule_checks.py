"""A rule for reading that reached nothing is a slip."""

from collections.abc import Mapping, Sequence

from sparopt.errors import Findings, Weight, nearest, quoted
from sparopt.tables.dialects import squash
from sparopt.tables.grid import column_number, letter
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.row_filters import is_named
from sparopt.tables.rules import Request, lettered
from sparopt.tables.schema import MODEL_TABLES, PLAN
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import understand

Files = Mapping[str, Sequence[Table]]


def check_rules(files: Files, request: Request, instructions: Instructions, findings: Findings) -> None:
    """Report each rule for reading that applied to nothing."""
    # A history that is the whole model is its parts list too.
    files = {**files, "parts": files.get("parts") or files.get("wide") or files.get("history", ())}
    _check_columns(files, request, instructions, findings)
    _check_where(files, instructions, findings)
    _check_directions(files.get("history", ()), instructions, findings)
    for fill in instructions.fills:
        if fill.table != "settings" and not any(map(len, files.get(fill.table, ()))):
            text = f"--set {fill.rule} is not used, as there is no {fill.table} table"
            findings.warn("unused-rule", text, flag="--set", rule=fill.rule, table=fill.table)
    for_a_history = {
        "--per": instructions.per,
        "--blanks": instructions.blanks,
        "--unit": instructions.units,
        "--latest": instructions.latest,
    }
    idle = [flag for flag, value in for_a_history.items() if value]
    if idle and not any(map(len, files.get("history", ()))):
        text = f"{quoted(idle)}: not used, as there is no history"
        findings.warn("unused-rule", text, Weight.MINOR, flags=idle, table="history")
    scopes = {scope for name, tables in files.items() for table in tables for scope in (name, table.origin)}
    for scope in instructions.header_rows:
        if not any(known.startswith(scope) for known in scopes):
            text = f'--header-row: "{scope}" is neither a table that is given nor one of the files'
            findings.error("unmatched-rule", text, flag="--header-row", rule=scope)


def _reaches(rule: str, name: str, table: Table) -> bool:
    """Whether a --column rule, which may be for one table or file alone, names a header of this one."""
    headers = {squash(reading.header) for reading in table.readings}
    unscoped = {rule.removeprefix(f"{scope}:") for scope in (name, table.origin)}
    return any(squash(header) in headers or column_number(header) is not None for header in unscoped)


def _check_columns(files: Files, request: Request, instructions: Instructions, findings: Findings) -> None:
    named = [(table.spec.name, table) for tables in files.values() for table in tables]
    for header, target in request.columns.items():
        # A rule may be meant for a plan, which is read later.
        if lettered(header) or understand(target, PLAN, {}):
            continue
        if not any(_reaches(header, name, table) for name, table in named):
            text = f'no table has the column "{header}" that --column names'
            findings.warn("unused-rule", text, flag="--column", rule=f"{header}={target}")
    applied = {(place, target) for (_, place), target in instructions.letters.items()}
    for header, target in request.columns.items():
        scoped_letter = lettered(header)
        if scoped_letter and (scoped_letter[1], target) not in applied:
            text = f"--column {header}={target} is not used, as no table that is given has {target}"
            findings.warn("unused-rule", text, flag="--column", rule=f"{header}={target}")
    for (name, place), target in instructions.letters.items():
        for table in (table for own_name, table in named if own_name == name and table.readings):
            meaning = understand(target, table.spec, {})
            if meaning and not table.has(meaning.column.name):
                rule = f"{letter(place)}={target}"
                text = f"--column {rule}: {table.origin} has no column {letter(place)[1:]}"
                findings.error("unmatched-rule", text, flag="--column", rule=rule, file=table.origin)


def _check_where(files: Files, instructions: Instructions, findings: Findings) -> None:
    readings = [reading for tables in files.values() for table in tables for reading in table.readings]
    for rule in instructions.where:
        if not lettered(rule) and not any(is_named(rule, header, column) for header, column, _ in readings):
            hint = nearest(rule, (reading.header for reading in readings))
            text = f'--where: no table has the header "{rule}"{hint}'
            findings.error("unmatched-rule", text, flag="--where", rule=rule)
    for rule in instructions.where:
        table, _ = lettered(rule) or ("", 0)
        if table in MODEL_TABLES and not files.get(table):
            text = f'--where: there is no {table} table for "{rule}"'
            findings.error("unmatched-rule", text, flag="--where", rule=rule, table=table)


def _check_directions(logs: Sequence[Table], instructions: Instructions, findings: Findings) -> None:
    """Check that some history has each header that --issues and --returns name."""
    headers = [
        reading.header
        for log in logs
        for reading in log.readings
        if reading.column in ("", "part", "site", "failures", "movement_type")
    ]
    headers += [name for log in logs for name in (*side_of(log).cells, "failures", "movement_type", "site")]
    for flag, rules in (("--issues", instructions.issues), ("--returns", instructions.returns)):
        for rule in rules:
            if not any(is_named(rule.header, header, "") for header in headers):
                text = f'{flag}: no history has the header "{rule.header}"{nearest(rule.header, headers)}'
                findings.error("unmatched-rule", text, flag=flag, rule=rule.header)
