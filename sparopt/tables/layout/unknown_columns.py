"""The warnings of the columns that were not read."""

from collections.abc import Sequence

from sparopt.errors import Note, Weight, fields_of, nearest, noted, quoted, some
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.layout.column_contents import WEIGHTY_COLUMNS, likely_header
from sparopt.tables.schema import MODEL_TABLES, PLAN, TableSpec
from sparopt.tables.side_columns import SideColumns


def unknown_columns(side: SideColumns, spec: TableSpec, problems: Sequence[str] = ()) -> list[str]:
    """Return a line for each header that looks like a slip, one for all the others, and one for those with
    none.

    A column that one of the `problems` asks about needs no further word.
    """
    asked = (fields for fields in map(fields_of, problems) if fields.get("file") == side.origin)
    side.explained |= {str(fields.get("header")) for fields in asked}
    origin = side.origin
    ignored = [header for header in side.unused if header not in side.explained]
    bare = [header for header in ignored if header.startswith("@")]
    headers = [] if spec.name == PLAN.name else [header for header in ignored if header not in bare]
    hints = [(header, _suggestion(header, spec)) for header in headers[:200]]
    slips = dict([(header, hint) for header, hint in hints if hint][:3])
    lines: list[str] = [
        noted(
            "unknown-column",
            f'{origin}: the column "{header}" is unknown and ignored{hint}',
            file=origin,
            headers=[header],
        )
        for header, hint in slips.items()
    ]
    rest = [header for header in headers if header not in slips]
    if rest:
        lines.append(_all_unknown(origin, rest))
    if bare:
        text = f"{origin}: column {some([header[1:] for header in bare])} has no header and is ignored"
        whole = f'{text}; --column "{bare[0]}=NAME" reads it'
        fields = {"file": origin, "headers": bare}
        lines.append(Note(whole, Weight.USUAL, code="no-header", fields=fields, plain=text))
    return lines


def _all_unknown(origin: str, headers: list[str]) -> Note:
    # Those that may hold a rate, a time or the stock are named first, and keep the line from sinking.
    weighty = [
        header for header in headers[:200] if any(likely_header(name, [header]) for name in WEIGHTY_COLUMNS)
    ]
    listed = quoted(dict.fromkeys([*weighty, *headers]), 8)
    if len(headers) == 1:
        plain = f"{origin}: the column {listed} is unknown and ignored"
    else:
        plain = f"{origin}: {len(headers):,} columns are unknown and ignored: {listed}"
    text = f"{plain}; check lists them all" if len(headers) > 8 else plain
    weight = Weight.USUAL if weighty else Weight.MINOR
    return Note(text, weight, code="unknown-column", fields={"file": origin, "headers": headers}, plain=plain)


def _suggestion(header: str, spec: TableSpec) -> str:
    """Return the end of a message that says what an unknown header may have been meant as, or blank."""
    if dialects.says(header, "likely_pack") or dialects.is_wholly(header, "bare_value"):
        return ""
    homes = [
        name
        for name, other in MODEL_TABLES.items()
        if any(squash(header) == squash(column.name) and not column.tentative for column in other.columns)
    ]
    # Only a standard name is sure: "Type" in a parts list is not the type of system.
    if len(homes) == 1 and homes != ["settings"]:
        return f"; it belongs in the {homes[0]} table"
    return nearest(header, (column.name for column in spec.columns), 0.72)
