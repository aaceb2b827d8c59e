"""The supply table's rows for whole groups, written out as a row for each part."""

import numpy as np

from sparopt.arrays import Array, Bools, Ints, offsets, ranges
from sparopt.errors import Findings, Weight, some
from sparopt.tables.references import positions, resolved
from sparopt.tables.table import FILE, Table

_OF_GROUP = "_of_group"  # A further column, which is 1 in the rows that only a group's row gives.


def own_rows(supply: Table) -> Bools:
    """Return the rows that name their part themselves. Only those say that the part is carried there."""
    return ~supply.given(_OF_GROUP) if _OF_GROUP in supply.columns else np.ones(len(supply), bool)


def _named_once(supply: Table, findings: Findings) -> Table:
    """Return the rows that name either a part or a group, and report the others."""
    for_part = supply.given("part")
    for_group = supply.given("for_group")
    for row in np.flatnonzero(~for_part & ~for_group):
        text = "blank, but required, unless the row gives a for_group"
        findings.errors.append(supply.at(row, "part").note("blank-cell", text))
    for row in np.flatnonzero(for_part & for_group):
        text = f'the row names the part "{supply["part"][row]}" too; give either a part or a for_group'
        findings.errors.append(supply.at(row, "for_group").note("part-and-group", text))
    for row in np.flatnonzero(for_group & supply.given("group")):
        text = "a row for a group cannot change its parts' group"
        findings.errors.append(supply.at(row, "group").note("part-and-group", text))
    sound = for_part != for_group
    return supply if sound.all() else supply.take(sound)


def _members(of_groups: Table, of_parts: Table, parts: Table) -> tuple[Ints, Array]:
    """Return each group's row once for each part that is in the group at the row's site, and those parts."""
    rows = []
    names = []
    regrouped = of_parts.take(of_parts.given("group"))
    labels = of_groups.names("for_group")
    usual = positions(labels, parts["group"])
    for site in of_groups.names("site"):
        label = usual.copy()
        here = regrouped.take(regrouped["site"] == site)
        label[positions(parts["part"], here["part"])] = positions(labels, here["group"])
        by_label = np.flatnonzero(label >= 0)
        by_label = by_label[np.argsort(label[by_label], kind="stable")]
        sizes = np.bincount(label[by_label], minlength=len(labels))
        own = np.flatnonzero(of_groups["site"] == site)
        wanted = positions(labels, of_groups["for_group"][own])
        rows.append(np.repeat(own, sizes[wanted]))
        names.append(parts["part"][by_label[ranges(offsets(sizes)[wanted], sizes[wanted])]])
    return np.concatenate(rows), np.concatenate(names)


def with_groups_written_out(supply: Table, parts: Table, findings: Findings) -> Table:
    """Return the table with only rows for parts. A part's own row wins over its group's, cell by cell."""
    supply = _named_once(supply, findings)
    if not supply.given("for_group").any():
        return supply
    known = np.array(sorted({*parts["group"], *supply["group"]} - {""}), dtype=object)
    supply = resolved(supply, "for_group", known, "group of parts", findings, parts.numeric_names)
    for_group = supply.given("for_group")
    own = np.flatnonzero(~for_group)
    of_groups = supply.take(for_group)
    if not len(of_groups):
        return supply
    rows, names = _members(of_groups, supply.take(own), parts)
    empty = np.setdiff1d(np.arange(len(of_groups)), rows)
    if len(empty):
        groups = list(dict.fromkeys(of_groups["for_group"][empty]))
        text = f"not used, as no part is in {some(groups)} at that site"
        where = of_groups.location("for_group", empty)
        findings.warnings.append(where.note("ignored-cells", text, Weight.CHANGES_ANSWER, groups=groups))

    stacked = supply.take(np.append(own, np.flatnonzero(for_group)[rows])).blanked("for_group")
    stacked = stacked.changed(part=np.append(supply["part"][own], names))
    return _merged(stacked, len(own))


def _merged(stacked: Table, own_count: int) -> Table:
    """Fill the blanks of the parts' own rows, which come first, from their groups' rows after them."""
    codes = stacked.key_codes()  # So a pair that has its own row has that row's number.
    giving = own_count + np.flatnonzero(codes[own_count:] < own_count)
    taking = codes[giving]
    columns = {_OF_GROUP: np.where(np.arange(len(stacked)) < own_count, np.nan, 1.0)}
    for name in stacked.columns.keys() - {FILE}:
        blank = ~stacked.given(name)[taking]
        columns[name] = stacked[name].copy()
        columns[name][taking[blank]] = stacked[name][giving[blank]]
    kept = np.ones(len(stacked), bool)
    kept[giving] = False
    return stacked.changed(**columns).take(kept)
