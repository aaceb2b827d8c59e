"""How many units each row of a log is: its quantity, in the part's own unit of measure."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, InputError, Note, count, noted, some
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.balances import outgoing_column
from sparopt.tables.history.row_marks import COUNTS
from sparopt.tables.history.timelines import read_timeline
from sparopt.tables.layout.suggestions import candidates, column_answers, mapping_hint
from sparopt.tables.layout.worded_quantities import UNIT_IN_CELL
from sparopt.tables.references import matched
from sparopt.tables.table import Reading, Table, side_of

_SINGLE = dialects.words("piece", "single")
_MOST_QUESTIONS = 4
_SMALL_QUANTITY = 10


def is_counted(table: Table) -> bool:
    """Return whether the rows have quantities of their own."""
    whole = bool(table.readings) and not table.has("history")  # Else it had a column for each period.
    return not whole or table.has("failures") or bool(table.given("failures").any())


def with_quantities(table: Table, findings: Findings) -> Table:
    """Give quantities to a log with no known column of them.

    Each row is one unit only if no column says otherwise.
    """
    side = side_of(table)
    found = outgoing_column(table)
    if found:
        header, units, balance = found
        side.uses[header] = how = f'as it lowers "{balance.header}"'
        readings = (reading for reading in table.readings if reading.header != header)
        table = table.changed(failures=units)
        return replace(table, readings=(*readings, Reading(header, "failures", how)))
    series = pair_codes(table["part"], table["site"])
    timeline, _ = read_timeline(table, series, True)
    periodic = timeline is not None and not timeline.span and not timeline.repeats(series)
    headers, worded = candidates(side, "failures", table.spec)
    if worded or (periodic and headers):
        hint = mapping_hint(f'{table.origin}: the column "failures" is missing', "failures", table)
        raise InputError(_or_one_each(hint))
    small = [] if side.with_role("serial_number") else [name for name in headers if _is_small(table, name)]
    if small:
        findings.doubt(
            Doubt.ONE_EACH,
            f"{table.origin}: no column is known to hold the quantity. Which does?",
            column_answers(side, small, "failures", "history"),
            Answer("None; each row is one unit", (), count(len(table), "unit")),
            file=table.origin,
        )
    else:
        text = f"{table.origin} has no quantity, so each row is one unit"
        findings.warnings.append(noted("one-each", text, file=table.origin))
    return table.changed(failures=np.ones(len(table)))


def _or_one_each(hint: Note) -> Note:
    if not hint.flags:
        return hint
    text = f"{hint}; if each row is one unit, give --set history.failures=1"
    return Note(text, flags=hint.flags, code=hint.code, fields=hint.fields, plain=hint.plain)


def _is_small(table: Table, header: str) -> bool:
    """Return whether a column could hold quantities.

    Quantities differ between rows, and some are small. Numbers that name a thing are long.
    """
    numbers = side_of(table).numbers(header, table)
    sizes = np.unique(np.abs(numbers[~np.isnan(numbers)])) if numbers is not None else np.zeros(0)
    return len(sizes) > 1 and bool(sizes[0] <= _SMALL_QUANTITY or np.median(sizes) < 1000)


def unit_key(unit: str) -> str:
    """Return the name that all the spellings of a unit share.

    EA, PC and Nos are one unit, and so are Box and BOXES.
    """
    key = squash(unit)
    return "piece" if key in _SINGLE else re.sub(r"(?<=...)(?:(?<=x)es|s)$", "", key)


def _unit_column(table: Table) -> str:
    """Return the side column that says what the quantity is in.

    A unit of entry says nothing of a base quantity.
    """
    side = side_of(table)
    entered = dialects.is_field(table.header("failures"), "entered_quantity")
    named = side.with_role("entry_unit") if entered else side.with_role("base_unit")
    in_cells = [UNIT_IN_CELL] if UNIT_IN_CELL in side.cells else []
    unheaded = [header for header in side.unused if _holds_units(table, header)]
    return next(iter([*in_cells, *named, *unheaded]), "")


def _holds_units(table: Table, header: str) -> bool:
    """Return whether a column holds units of measure, as one with pieces beside other measures does."""
    side = side_of(table)
    if dialects.is_field(header, "entry_unit", "base_unit", "order_unit"):
        return False
    keys = set(map(unit_key, set(side.texts(header))))
    return "piece" in keys and bool(keys & set(map(unit_key, dialects.words("measure"))) - {"piece"})


def _base_units(log: Table, lists: Sequence[Table], own: str) -> dict[str, str]:
    """Return each part's unit, as the parts list, the stock or the log itself gives it."""
    found: dict[str, str] = {}
    for table in (log, *reversed(lists)):
        side = side_of(table)
        for header in side.with_role("base_unit")[:1]:
            if table is not log or header != own:
                side.uses[header] = "the part's unit"
                names = matched(table["part"], pd.unique(log["part"]), None)
                found |= {
                    name: unit for name, unit in zip(names, side.labels(header, table), strict=True) if unit
                }
    return found


def in_base_units(table: Table, lists: Sequence[Table], findings: Findings) -> Table:
    """Apply --unit, and ask about any other unit that is not its part's own. `lists` describe the parts."""
    header = _unit_column(table)
    if not header:
        return table
    side = side_of(table)
    labels = side.labels(header, table)
    side.uses[header] = "the quantity's unit"
    codes = pair_codes(table["part"], labels)
    first = np.unique(codes, return_index=True)[1]
    pairs = pd.DataFrame({"part": table["part"][first], "unit": labels[first]})
    pairs["rows"] = np.bincount(codes, table[COUNTS])
    pairs["units"] = np.bincount(codes, np.nan_to_num(np.abs(table["failures"])) * table[COUNTS])
    pairs["key"] = pairs["unit"].map({unit: unit_key(unit) for unit in set(pairs["unit"])})
    sizes = _stated_sizes(table, pairs["part"].to_numpy(), pairs["unit"].to_numpy())
    _ask_of_units(
        table,
        header,
        pairs[np.isnan(sizes) & (pairs["unit"] != "")],
        _base_units(table, lists, header),
        findings,
    )
    return table.changed(failures=table["failures"] * np.nan_to_num(sizes, nan=1.0)[codes])


def _stated_sizes(table: Table, parts: Array, units: Array) -> Floats:
    """Return the size that --unit gives each of these parts' units, or NaN."""
    rules = {(part, unit_key(unit)): size for (part, unit), size in table.instructions.units.items()}
    if not rules:
        return np.full(len(parts), np.nan)
    keys = zip(parts, map(unit_key, units), strict=True)
    return np.array([rules.get((part, key), rules.get(("", key), np.nan)) for part, key in keys])


def _ask_of_units(
    table: Table, header: str, pairs: pd.DataFrame, base: dict[str, str], findings: Findings
) -> None:
    # Where nothing names a part's unit, it is the piece, or else the one that most of its rows are in.
    ranked = pairs.assign(single=pairs["key"] == "piece")[pairs["rows"] > 0]
    ranked = ranked.sort_values(["single", "rows"], ascending=False, kind="stable")
    own = dict(ranked.drop_duplicates("part")[["part", "unit"]].to_numpy().tolist()) | base
    ranked["base"] = ranked["part"].map(own)
    foreign = ranked[
        ranked["key"] != ranked["base"].map({unit: unit_key(unit) for unit in set(own.values())})
    ]
    groups = sorted(foreign.groupby(["unit", "base"]), key=lambda group: -group[1]["rows"].sum())
    for (unit, base_unit), rows in groups[:_MOST_QUESTIONS]:
        parts = list(rows["part"])
        blank = f"the number of {base_unit} in one {unit}"
        # A rule for every part would also reach those whose own unit this is.
        general = not (ranked["base"].map(unit_key) == unit_key(unit)).any()
        answers = []
        if general:
            answers.append(Answer("This many, for every part", ("--unit", f"{unit}=N"), blank=blank))
        if len(parts) > 1 or not general:
            answers.append(
                Answer(f"This many, for {parts[0]}", ("--unit", f"{parts[0]}:{unit}=N"), blank=blank)
            )
        findings.doubt(
            Doubt.UNIT_OF_MEASURE,
            f"{table.origin}, {header}: {some(parts)} is counted in {base_unit}, but has "
            f"{count(int(rows['rows'].sum()), 'row')} in {unit}. How many {base_unit} are in one {unit}?",
            answers,
            Answer(
                "Add the rows up as they stand",
                (),
                f"{rows['units'].sum():,.10g} {unit} are taken as {base_unit}",
            ),
            file=table.origin,
            header=header,
            unit=unit,
            parts=parts,
        )
