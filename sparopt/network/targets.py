"""The targets table, checked."""

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, nearest
from sparopt.network.terms import Terms
from sparopt.tables.dialects import squash
from sparopt.tables.references import resolved
from sparopt.tables.schema import Kind
from sparopt.tables.table import Table
from sparopt.tables.values.numbers import option_value
from sparopt.tables.values.windows import LONGEST_HOURS

MEASURES = {
    "availability": Kind.FRACTION,
    "fill_rate": Kind.FRACTION,
    "backorders": Kind.NUMBER,
    "wait_hours": Kind.NUMBER,
    "cost": Kind.MONEY,
    "weight": Kind.NUMBER,
    "volume": Kind.NUMBER,
    "units": Kind.NUMBER,
}
AT_LEAST = ("availability", "fill_rate")  # Every other measure is limited from above.


def _check_windows(table: Table, measures: Array, findings: Findings) -> None:
    for row in np.flatnonzero(table["within_hours"] > 0):
        hours = table["within_hours"][row]
        place = table.at(row, "within_hours")
        if measures[row] not in ("fill_rate", ""):
            text = f"only a fill_rate takes a window, and this row is of {measures[row]}; leave it blank"
            findings.errors.append(place.note("bad-cell", text, value=f"{hours:g}"))
        elif hours > LONGEST_HOURS:
            findings.errors.append(
                place.note("bad-cell", f'"{hours:g}" is over ten years', value=f"{hours:g}")
            )


def checked_targets(table: Table, terms: Terms, fleet: Table, findings: Findings) -> Table:
    """Return the targets table with standard measures, numbers as values, and known names."""
    groups = np.array(sorted({*terms.parts["group"], *terms.table.names("group")}), dtype=object)
    numeric = terms.parts.numeric_names | terms.table.numeric_names
    table = resolved(table, "group", groups, "group of parts", findings, numeric)
    table = resolved(table, "system", np.unique(fleet["system"]), "system", findings, fleet.numeric_names)
    known = {squash(name): name for name in MEASURES}
    values = np.zeros(len(table))
    measures = np.array([known.get(squash(name_given), "") for name_given in table["measure"]], dtype=object)
    for row, (measure, value) in enumerate(zip(measures, table["value"], strict=True)):
        if not measure:
            written = table["measure"][row]
            hint = nearest(written, MEASURES) or f"; choose from {', '.join(MEASURES)}"
            text = f'"{written}" is not a measure{hint}'
            findings.errors.append(table.at(row, "measure").note("bad-cell", text, value=written))
        elif "%" in value and MEASURES[measure] is not Kind.FRACTION:
            text = f'"{value}" is a percentage, which {measure} is not'
            findings.errors.append(table.at(row, "value").note("bad-cell", text, value=value))
        else:
            try:
                typed = float(value) if value in table.numeric_names else value
                values[row] = option_value(typed, MEASURES[measure], table.instructions.decimal)
            except ValueError as error:
                findings.errors.append(table.at(row, "value").note("bad-cell", str(error), value=value))
    _check_windows(table, measures, findings)
    return table.changed(measure=measures, value=values)
