"""Tells the table of planned work from another file that is called planned, such as a list of orders."""

from sparopt.errors import Findings, InputError, Note, Weight
from sparopt.tables.dialects import squash
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.parse import parse
from sparopt.tables.schema import PLANNED
from sparopt.tables.values.periods import parse_period


def _why_not_planned(grid: Grid, instructions: Instructions, has_programme: bool) -> str:
    """Return what shows a file to be something else, or blank. Standard headers rule that out."""
    try:
        table = parse(grid, PLANNED, instructions, Findings())[PLANNED.name]
    except InputError:
        return "" if has_programme else "there is no programme"
    own_headers = {column.name for column in PLANNED.columns}
    if all(squash(reading.header) in own_headers for reading in table.readings):
        return ""
    if not has_programme:
        return "there is no programme"
    if len(table) and not any(map(parse_period, table.names("period"))):
        return f'its "{table.header("period")}" holds no periods'
    return ""


def is_other_planned(grid: Grid, instructions: Instructions, has_programme: bool, findings: Findings) -> bool:
    """Return whether a file called planned holds something else, and warn if so."""
    why = _why_not_planned(grid, instructions, has_programme)
    if why:
        text = f"{grid.origin} is ignored, and not read as planned work, as {why}"
        advice = "; to read it all the same, name it with --table planned=FILE"
        fields = {"file": grid.origin, "table": PLANNED.name}
        note = Note(text + advice, Weight.CHANGES_ANSWER, code="ignored-file", fields=fields, plain=text)
        findings.warnings.append(note)
    return bool(why)
