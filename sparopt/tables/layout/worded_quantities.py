"""Quantities that are written with a word: "2 Nos", or REF and V in a provisioning list."""

from sparopt.errors import Answer, Findings, some
from sparopt.tables import dialects
from sparopt.tables.doubts import Doubt
from sparopt.tables.layout.columns import Columns
from sparopt.tables.schema import Kind
from sparopt.tables.values.numbers import with_measure
from sparopt.tables.values.text import as_text

UNIT_IN_CELL = "the unit in its cells"  # The name of the side column that these units are moved to.


def without_units(columns: Columns) -> list[str]:
    """Take the unit of measure out of the cells that count units. Returns those of a log's quantity."""
    units: list[str] = []
    for name in ("price_unit", "on_hand", "failures"):
        place = columns.place(name)
        if place is None:
            continue
        cells = columns.layout.columns[place]
        measured = {cell: with_measure(cell) for cell in set(cells)}
        split = {cell: found for cell, found in measured.items() if found}
        if split:
            columns.layout.columns[place] = [split[cell][0] if cell in split else cell for cell in cells]
        units = [split[cell][1] if cell in split else "" for cell in cells] if split else []
    return units if columns.place("failures") is not None else []


def without_markers(columns: Columns, origin: str, filled: list[str], findings: Findings) -> None:
    """Replace the words that a provisioning list has among its numbers.

    REF takes the cell of the part's earlier row. V is a blank, once the user has said what fills it.
    """
    part = columns.place("part")
    if part is None or not _fitted(columns):
        return
    names = list(map(as_text, columns.layout.columns[part]))
    _as_above(columns, names)
    asked = False
    for column in ("quantity", "quantity_per_system"):
        place = columns.place(column)
        if place is None:
            continue
        cells = columns.layout.columns[place]
        varying = [row for row, cell in enumerate(cells) if _is_marker(cell, "varies")]
        if not varying:
            continue
        if column not in filled and not asked:
            _ask_how_many(columns, place, varying, [names[row] for row in varying], origin, findings)
        asked = True
        columns.layout.columns[place] = ["" if _is_marker(cell, "varies") else cell for cell in cells]


def _is_marker(cell: object, kind: str) -> bool:
    return isinstance(cell, str) and cell.strip().lower().rstrip(".") in dialects.words(kind)


def _as_above(columns: Columns, names: list[str]) -> None:
    """Replace each REF with the cell of the same part's earlier row."""
    for place, meaning in columns.meanings.items():
        cells = columns.layout.columns[place]
        # A total for the system does not say how many of them each assembly holds.
        total_alone = meaning.column.name == "quantity_per_system" and columns.place("quantity") is None
        if meaning.column.kind is Kind.TEXT or total_alone:
            continue
        if not any(_is_marker(cell, "as_above") for cell in set(cells)):
            continue
        copied = []
        earlier: dict[str, object] = {}
        for name, cell in zip(names, cells, strict=True):
            earlier[name] = earlier.get(name, cell) if _is_marker(cell, "as_above") else cell
            copied.append(earlier[name])
        columns.layout.columns[place] = copied


def _fitted(columns: Columns) -> bool:
    named = {meaning.column.name for meaning in columns.meanings.values()}
    return bool(named & {"quantity", "quantity_per_system"})


def _ask_how_many(
    columns: Columns, place: int, rows: list[int], parts: list[str], origin: str, findings: Findings
) -> None:
    header = columns.headers[place]
    column = columns.meanings[place].column.name
    word = as_text(columns.layout.columns[place][rows[0]])
    findings.doubt(
        Doubt.VARYING_QUANTITY,
        f'{origin}, row {some(columns.layout.rows[rows])}, {header}: "{word}" says that the quantity of '
        f"{some(parts)} varies. How many are fitted, on average?",
        [
            Answer(
                "This many, here and wherever it is blank",
                ("--set", f"parts.{column}=N"),
                blank="that number",
            )
        ],
        Answer("Take it as blank, which in an assembly is one", ()),
        file=origin,
        header=header,
        parts=parts,
    )
