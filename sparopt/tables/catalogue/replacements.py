"""replaced_by: an old part number's fits, stock and demand pass to the new one."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, Note, count, some
from sparopt.tables.references import among, matched
from sparopt.tables.table import Table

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
    """The last part of each old number's chain."""
    names, following = parts["part"], matched(parts["replaced_by"], parts["part"], parts.numeric_names)
    listed = among(following, names)
    if (unknown := ~listed & ~among(following, np.array(["", "-", "0"], dtype=object))).any():
        findings.warnings.append(
            Note(
                f"{parts.origin}, row {some(parts.rows[unknown])}, {parts.header('replaced_by')}: "
                f"{some(following[unknown])} is not in the list, so the old number is planned as it stands"
            )
        )
    rows = {names[n]: n for n in np.flatnonzero(listed & (following != names))}
    last: dict[str, str] = {}
    for name in rows:
        chain = {name: None}
        while name in rows and name not in last:
            if (name := following[rows[name]]) in chain:
                path = " -> ".join([*chain, name])
                findings.errors.append(
                    f'{parts.at(rows[name], "replaced_by")}: "{name}" closes a cycle: {path}'
                )
                return {}
            chain[name] = None
        last |= dict.fromkeys(filter(rows.__contains__, chain), last.get(name, name))
    return last


def _renamed(table: Table, column: str, successors: dict[str, str], parts: Table) -> Array:
    names = matched(table[column], parts["part"], parts.numeric_names | table.numeric_names)
    return np.array([successors.get(name, name) for name in names], dtype=object)


def passed_on(table: Table, successors: dict[str, str], parts: Table) -> Table:
    """The table under the new numbers, with the rows that then share a key made one."""
    names = _renamed(table, "part", successors, parts)
    if not (old := names != table["part"]).any():
        return table
    table = table.changed(part=names).take(np.argsort(old, kind="stable"))
    return table.summed(_ADDED, among(table["part"], names[old])) if table.spec.key else table


def with_replacements(tables: dict[str, Table], findings: Findings) -> dict[str, Table]:
    """The history follows when it is summed."""
    parts, tables = tables["parts"], dict(tables)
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
        if "part" in table.columns and name != "history":
            tables[name] = passed_on(table, successors, parts)
    tables["parts"] = replace(tables["parts"], successors=successors)
    if successors:
        pairs = some([f"{old} to {new}" for old, new in successors.items()])
        findings.warnings.append(
            f"{parts.origin}: the history, fits and stock of {count(len(successors), 'replaced part')} "
            f"pass on: {pairs}"
        )
    return tables


def _check_parents(parts: Table, successors: dict[str, str], findings: Findings) -> None:
    fitted = parts.given("parent") | parts.given("quantity") | parts.given("quantity_per_system")
    parents: dict[str, str] = {}
    for n in np.flatnonzero(fitted):
        new = successors.get(parts["part"][n], parts["part"][n])
        if parents.setdefault(new, parts["parent"][n]) != parts["parent"][n] and new in successors.values():
            findings.errors.append(
                f'{parts.at(n, "parent")}: "{new}" and the number that it replaces are fitted in different '
                "parents; give a structure table"
            )
