"""Redundancy: of the n units of a part in a system, k must work."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import Findings, Location
from sparopt.tables.references import soundly_read
from sparopt.tables.table import Table
from sparopt.tables.values.text import says_none

_KINDS = ("active", "standby")
_NUMBERS = ("required", "quantity", "quantity_per_system")


def _units(table: Table) -> Floats:
    return np.asarray(table.filled("quantity", table.filled("quantity_per_system", 1.0)))


def _kinds(table: Table) -> Array:
    return np.array([word.lower() or "active" for word in table["redundancy"]], dtype=object)


def check_kinds(structure: Table, findings: Findings) -> None:
    """Report each redundancy that is neither active nor standby.

    A parts list with no `required` may have a column of this name for its own notes.
    """
    if "redundancy" in structure.tentative and not structure.given("required").any():
        return
    plain = says_none(structure["redundancy"]) & ~(structure["required"] < _units(structure))
    for row in np.flatnonzero(~np.isin(_kinds(structure), _KINDS) & ~plain):
        value = structure["redundancy"][row]
        text = f'"{value}" is neither active nor standby'
        findings.errors.append(structure.at(row, "redundancy").note("bad-cell", text, value=value))


def _warn_of_idle_kinds(table: Table, rows: Bools, why: str, findings: Findings) -> None:
    idle = rows & table.given("redundancy") & ~says_none(table["redundancy"])
    if idle.any():
        where = Location(table.origin, rows=np.unique(table.rows[idle]), column="redundancy")
        findings.warnings.append(where.note("ignored-cells", f"redundancy is not used, as {why}"))


def needed_and_running(direct: Table, units: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """Return the units that must work and those that can fail, for each row that fits a part to a system."""
    given = direct.given("required")
    needed = direct.filled("required", units)

    def refuse(rows: Bools, column: str, words: str, code: str = "bad-cell") -> None:
        for row in soundly_read(direct, rows & given, findings, *_NUMBERS):
            text = words.format(needed=needed[row], units=units[row])
            findings.errors.append(direct.at(row, column).note(code, text))

    refuse(needed % 1 > 0, "required", '"{needed:g}" is not a whole number')
    refuse(needed > units, "required", '"{needed:g}" is above the quantity, {units:g}')
    none_needed = "it must be 1 or more; a part that grounds nothing has a critical_fraction of 0"
    refuse((needed < 1) & (units > 0), "required", none_needed, "nothing-required")
    refuse((needed < units) & (units % 1 > 0), "quantity", '"{units:g}" is not whole, which required needs')
    _warn_of_idle_kinds(direct, ~given, "required is blank", findings)
    return needed, np.where(_kinds(direct) == "standby", needed, units)


def check_inner_redundancy(links: Table, findings: Findings) -> None:
    redundant = links.given("required") & (links["required"] != _units(links))
    _warn_of_idle_kinds(links, ~redundant, "it is for a part that is fitted to a system", findings)
    for row in soundly_read(links, redundant, findings, *_NUMBERS):
        part = links["part"][row]
        text = (
            f'redundancy cannot be combined with a sub-part; "{part}" is inside "{links["parent"][row]}", '
            "and required is for a part that is fitted to a system"
        )
        findings.errors.append(links.at(row, "required").note("cannot-combine", text, part=part))
