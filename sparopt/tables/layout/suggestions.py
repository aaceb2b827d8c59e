"""Which ignored header may be a column that is wanted, so that a refusal can name the flag to paste."""

import re
from collections.abc import Collection, Iterable

from sparopt.errors import Note, minor, quoted, with_flag
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.layout.headers import nearest
from sparopt.tables.schema import MODEL_TABLES, TableSpec

# Patterns for a header's words, the likeliest first.
_SIGNS = {
    "part": (r"\b(part|item|mat|art|spare|prod|comp|sku|pn\b|ref)", r"\b(code|id|no|nr|number|name)\b"),
    "price": (r"pri[cxs]|preis|prec|prez", r"(cost|kost)(?! ?cent|enstelle)"),
    "row_value": (r"\bval|wert|amount|betrag|importe|montant",),
    "lead_days": (r"lead|\bdel\b|deliv|liefer|procure|replen|\bp?lt\b|d[eé]lai", r"\btime\b|days|weeks"),
    "repair_days": (r"repair|turn ?around|\btat\b|\brct\b",),
    "demand_per_year": (r"demand|usage|\buse\b|consum|verbrauch|remov|\bsales\b|\bsold\b",),
    "failures": (r"qty|quant|menge|cantidad|demand|usage|consum|verbrauch|issue|\bsales\b|\bunits\b",),
    "period": (r"date|datum|fecha|period|month|week|\bday\b|\btime",),
    "site": (r"plant|plnt|werk|site|store|warehouse|location|sloc|branch|depot|centro",),
    "mtbf_hours": (r"mtb[fur]|failure rate",),
    "on_hand": (r"stock|on hand|balance|bestand",),
}
_WEIGHTY = ("lead_days", "repair_days", "demand_per_year", "mtbf_hours", "on_hand")
_EXAMPLES = {"price": "100", "lead_days": "30"}


def likely_header(column: str, ignored: Iterable[str]) -> str:
    headers = {header: " ".join(split_words(header)) for header in ignored if not header[:1].isdecimal()}
    found = (
        header for sign in _SIGNS.get(column, ()) for header, text in headers.items() if re.search(sign, text)
    )
    return next(found, "")


def mapping_hint(problem: str, column: str, ignored: Collection[str], table: str = "parts") -> Note:
    """The problem, then the --column rule for its likeliest header, or else how to write one."""
    if header := likely_header(column, ignored):
        return with_flag(f'{problem}; if "{header}" is that column, give', "--column", f"{header}={column}")
    if column == "price" and (header := likely_header("row_value", ignored)):
        text = f'{problem}; if "{header}" is the value of all the row\'s units, give'
        return with_flag(text, "--column", f"{header}=row_value")
    name = column if table == "parts" else f"{table}.{column}"
    filled = f", or --set {name}={_EXAMPLES.get(column, 'VALUE')} for one value throughout"
    keyed = column in MODEL_TABLES[table].key if table in MODEL_TABLES else True
    return Note(
        f'{problem}; if it has another name, give --column "That name={column}"{filled * (not keyed)}'
    )


def unknown_columns(origin: str, headers: list[str], spec: TableSpec) -> list[str]:
    """A line for each header that looks like a slip, and one for all the others."""
    slips = {header: hint for header in headers[:200] if (hint := _suggestion(header, spec))}
    slips = dict(list(slips.items())[:3])
    rest = [header for header in headers if header not in slips]
    lines = [
        f'{origin}: the column "{header}" is unknown and ignored{hint}' for header, hint in slips.items()
    ]
    if not rest:
        return lines
    # Those that may hold a rate, a time or the stock are named first, and keep the line from sinking.
    weighty = [header for header in rest[:200] if any(likely_header(name, [header]) for name in _WEIGHTY)]
    listed = quoted(dict.fromkeys([*weighty, *rest]), 8) + "; check lists them all" * (len(rest) > 8)
    line = f"{origin}: {len(rest):,} columns are unknown and ignored: {listed}"
    line = line if len(rest) > 1 else f"{origin}: the column {listed} is unknown and ignored"
    return [*lines, line if weighty else minor(line)]


def _suggestion(header: str, spec: TableSpec) -> str:
    homes = [
        name
        for name, other in MODEL_TABLES.items()
        if any(squash(header) == squash(column.name) and not column.tentative for column in other.columns)
    ]
    # Only a standard name is sure: "Type" in a parts list is not the type of system.
    if len(homes) == 1 and homes != ["settings"]:
        return f"; it belongs in the {homes[0]} table"
    return nearest(header, (column.name for column in spec.columns), 0.72)
