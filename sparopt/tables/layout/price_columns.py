"""Which of an export's several columns of prices and values gives the price."""

from collections.abc import Iterable

from sparopt.errors import Findings, Location, Weight
from sparopt.tables import dialects
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.columns import Columns
from sparopt.tables.values.numbers import is_zero
from sparopt.tables.values.text import as_text


def choose_price_by_row(columns: Columns) -> None:
    """Merge a moving price and a standard price into one column.

    Each row is valued at its moving or at its standard price. Its price control says which.
    """

    def first(role: str, among: Iterable[int]) -> int | None:
        return next((place for place in among if dialects.is_field(columns.headers[place], role)), None)

    prices = [place for place, meaning in columns.meanings.items() if meaning.column.name == "price"]
    moving = first("moving_price", prices)
    standard = first("standard_price", prices)
    if moving is None or standard is None or not all(columns.meanings[place].tentative for place in prices):
        return
    cells = columns.layout.columns
    control = first("price_control", columns.unused())
    if control is not None:
        takes_standard = [
            as_text(cell).lower() in dialects.words("standard_price") for cell in cells[control]
        ]
        columns.notes[control] = "chooses the price"
    else:
        takes_standard = [
            is_zero(own) and not is_zero(other)
            for own, other in zip(cells[moving], cells[standard], strict=True)
        ]
        if not any(takes_standard) or all(map(is_zero, cells[moving])):
            return
    cells[moving] = [cells[standard if takes else moving][row] for row, takes in enumerate(takes_standard)]
    del columns.meanings[standard]
    columns.notes[standard] = "the price of some rows"


def prefer_price_to_value(
    columns: Columns, origin: str, instructions: Instructions, findings: Findings
) -> None:
    """Ignore a row's value if there is a price, or if there are no units to divide it by."""
    named = {meaning.column.name: place for place, meaning in columns.meanings.items()}
    priced = "price" in named or any(fill.column == "price" for fill in instructions.fills)
    counted = named.keys() & {"on_hand", "failures", "row_units"}
    if "row_value" in named and (priced or not counted) and not columns.meanings[named["row_value"]].mapped:
        place = named["row_value"]
        del columns.meanings[place]
        columns.notes[place] = "ignored"
        columns.passed_over.add(place)
        if any(map(as_text, columns.layout.columns[place])):
            why = "there is a price" if priced else "the rows have no units"
            where = Location(origin, columns.headers[place])
            findings.warnings.append(where.note("ignored-column", f"not used, as {why}", Weight.MINOR))
