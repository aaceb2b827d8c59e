"""replaced_by: an old part number's fits, stock and demand pass to the new one."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Array, Bools
from sparopt.errors import Findings, Weight, count, some
from sparopt.tables.references import among, matched
from sparopt.tables.table import OWN_LEVELS, Table

# What adds up when two rows become one. In any other column the new number's own value stands.
_ADDED = [
    "quantity",
    "quantity_per_system",
    "demand_per_year",
    "on_hand",
    "current_min",
    "current_max",
    "installed",
    "share",
]


def _successors(parts: Table, findings: Findings) -> dict[str, str]:
    """Return the last part of each old number's chain."""
    names = parts["part"]
    following = matched(parts["replaced_by"], parts["part"], parts.numeric_names)
    listed = among(following, names)
    unknown = ~listed & ~among(following, np.array(["", "-", "0"], dtype=object))
    if unknown.any():
        text = f"{some(following[unknown])} is not in the list, so the old number is planned as it stands"
        where = parts.location("replaced_by", unknown)
        findings.warnings.append(where.note("unlisted-successor", text, Weight.CHANGES_ANSWER))
    rows = {names[row]: row for row in np.flatnonzero(listed & (following != names))}
    last: dict[str, str] = {}
    for name in rows:
        chain = {name: None}
        while name in rows and name not in last:
            name = following[rows[name]]
            if name in chain:
                cycle = [*chain, name]
                text = f'"{name}" closes a cycle: {" -> ".join(cycle)}'
                findings.errors.append(parts.at(rows[name], "replaced_by").note("cycle", text, names=cycle))
                return {}
            chain[name] = None
        last |= dict.fromkeys(filter(rows.__contains__, chain), last.get(name, name))
    return last


def _renamed(table: Table, column: str, successors: dict[str, str], parts: Table) -> Array:
    names = matched(table[column], parts["part"], parts.numeric_names | table.numeric_names)
    return np.array([successors.get(name, name) for name in names], dtype=object)


def _with_own_levels(table: Table, old: Bools) -> Table:
    """Keep a copy of today's levels without the old numbers', which an ERP system does not pass on."""
    if not any(column in table.columns and table.given(column)[old].any() for column in OWN_LEVELS):
        return table
    return table.changed(**{own: np.where(old, np.nan, table[column]) for column, own in OWN_LEVELS.items()})


def passed_on(table: Table, successors: dict[str, str], parts: Table) -> Table:
    """Return the table under the new numbers, with the rows that then share a key made one."""
    names = _renamed(table, "part", successors, parts)
    old = names != table["part"]
    if not old.any():
        return table
    table = _with_own_levels(table, old).changed(part=names).take(np.argsort(old, kind="stable"))
    return table.summed(_ADDED, among(table["part"], names[old])) if table.spec.key else table


def with_replacements(tables: dict[str, Table], findings: Findings) -> dict[str, Table]:
    """Pass each replaced part's rows on to its successor, in every table but the history and the overrides.

    The history follows when it is summed. An override, such as a max of 0, may be meant for the old number.
    """
    parts = tables["parts"]
    tables = dict(tables)
    if not parts.given("replaced_by").any():
        return tables
    successors = _successors(parts, findings)
    structure = tables["structure"]
    # A new assembly that has its own sub-parts does not take the old one's too.
    owners = _renamed(structure, "parent", successors, parts)
    twice = (owners != structure["parent"]) & among(owners, structure["parent"])
    tables["structure"] = structure.changed(parent=owners).take(~twice)
    tables["parts"] = parts.changed(
        parent=_renamed(parts, "parent", successors, parts), replaced_by=np.full(len(parts), "", object)
    )
    _check_parents(tables["parts"], successors, findings)
    for name, table in tables.items():
        if "part" in table.columns and name not in ("history", "overrides"):
            tables[name] = passed_on(table, successors, parts)
    tables["parts"] = replace(tables["parts"], successors=successors)
    if successors:
        pairs = some([f"{old} to {new}" for old, new in successors.items()])
        text = (
            f"{parts.origin}: the history, "
            f"fits and stock of {count(len(successors), 'replaced part')} pass on: {pairs}"
        )
        findings.warn("replaced-parts", text, file=parts.origin, successors=successors)
    return tables


def _check_parents(parts: Table, successors: dict[str, str], findings: Findings) -> None:
    fitted = parts.given("parent") | parts.given("quantity") | parts.given("quantity_per_system")
    parents: dict[str, str] = {}
    for row in np.flatnonzero(fitted):
        new = successors.get(parts["part"][row], parts["part"][row])
        if (
            parents.setdefault(new, parts["parent"][row]) != parts["parent"][row]
            and new in successors.values()
        ):
            text = (
                f'"{new}" and the number that it replaces are fitted in different parents; '
                "give a structure table"
            )
            findings.errors.append(parts.at(row, "parent").note("replaced-elsewhere", text, part=new))
