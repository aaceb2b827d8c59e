"""Redundancy: of the n units of a part in a system, k must work."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.errors import Findings, some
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
    """A parts list with no `required` may have a column of this name for its own notes."""
    if "redundancy" in structure.tentative and not structure.given("required").any():
        return
    plain = says_none(structure["redundancy"]) & ~(structure["required"] < _units(structure))
    findings.errors += [
        f'{structure.at(n, "redundancy")}: "{structure["redundancy"][n]}" is neither active nor standby'
        for n in np.flatnonzero(~np.isin(_kinds(structure), _KINDS) & ~plain)
    ]


def _warn_of_idle_kinds(table: Table, rows: Bools, why: str, findings: Findings) -> None:
    if (idle := rows & table.given("redundancy") & ~says_none(table["redundancy"])).any():
        findings.warnings.append(
            f"{table.origin}, row {some(np.unique(table.rows[idle]))}: redundancy is not used, as {why}"
        )


def needed_and_running(direct: Table, units: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """For each row that fits a part to a system: the units that must work, and those that can fail."""
    given, needed = direct.given("required"), direct.filled("required", units)
    faults: tuple[tuple[Bools, str, str], ...] = (
        (needed % 1 > 0, "required", '"{needed:g}" is not a whole number'),
        (needed > units, "required", '"{needed:g}" is above the quantity, {units:g}'),
        (
            (needed < 1) & (units > 0),
            "required",
            "it must be 1 or more; a part that grounds nothing has a critical_fraction of 0",
        ),
        ((needed < units) & (units % 1 > 0), "quantity", '"{units:g}" is not whole, which required needs'),
    )
    for rows, column, words in faults:
        findings.errors += [
            f"{direct.at(n, column)}: " + words.format(needed=needed[n], units=units[n])
            for n in soundly_read(direct, rows & given, findings, *_NUMBERS)
        ]
    _warn_of_idle_kinds(direct, ~given, "required is blank", findings)
    return needed, np.where(_kinds(direct) == "standby", needed, units)


def check_inner_redundancy(links: Table, findings: Findings) -> None:
    redundant = links.given("required") & (links["required"] != _units(links))
    _warn_of_idle_kinds(links, ~redundant, "it is for a part that is fitted to a system", findings)
    findings.errors += [
        f'{links.at(n, "required")}: redundancy cannot be combined with a sub-part; "{links["part"][n]}" '
        f'is inside "{links["parent"][n]}", and required is for a part that is fitted to a system'
        for n in soundly_read(links, redundant, findings, *_NUMBERS)
    ]
