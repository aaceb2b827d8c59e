"""An indented parts list: from each row's level to its parent, and to a structure table if parts repeat."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Ints
from sparopt.errors import Answer, Findings, Weight, noted, some
from sparopt.tables import dialects
from sparopt.tables.accounting import without
from sparopt.tables.doubts import Doubt
from sparopt.tables.references import among
from sparopt.tables.schema import STRUCTURE, UNNAMED_SYSTEM
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.periods import without_decimals

_FITS = ("parent", "quantity", "quantity_per_system", "required", "redundancy")
_MOSTLY = 0.8


def depths(labels: Iterable[str]) -> list[int] | None:
    """Return each row's depth, from 0 at the top, or None unless the labels go down one step at a time."""
    labels = [without_decimals(label.replace(" ", "")) for label in labels]
    if all(re.fullmatch(r"[.*-]*\d{1,2}", label) for label in labels):
        found = [int(label.lstrip(".*-")) for label in labels]
    elif all(re.fullmatch(r"[A-Za-z]", label) for label in labels):
        found = [ord(label.upper()) for label in labels]
    elif all(re.fullmatch(r"[.*>-]*", label) for label in labels):
        found = list(map(len, labels))
    elif all(re.fullmatch(r"\d+(?:\.\d+)*\.?", label) for label in labels) and "." in "".join(labels):
        found = [label.rstrip(".").count(".") for label in labels]
    elif all(labels) and len(set(labels)) == len(labels):
        found = _by_prefix(labels)
    else:
        return None
    steps = np.diff(found)
    sound = found[0] == min(found) and (steps <= 1).all()
    return [depth - found[0] for depth in found] if sound else None


def _by_prefix(labels: Iterable[str]) -> list[int]:
    """Return the depths of labels that start with that of their assembly, as logistics control numbers do."""
    above: list[str] = []
    found = []
    for label in labels:
        while above and not label.startswith(above[-1]):
            above.pop()
        found.append(len(above))
        above.append(label)
    return found


def _parent_rows(depth: Sequence[int]) -> Ints:
    """Return the row of each row's parent, or -1."""
    latest: dict[int, int] = {-1: -1}
    parents = []
    for row, own in enumerate(depth):
        parents.append(latest[own - 1])
        latest[own] = row
    return np.array(parents, np.int64)


def _is_fitted(parts: Table) -> bool:
    """Return whether this is a list of what is fitted, with quantities or failure rates."""
    return any(
        map(parts.has, ("quantity", "quantity_per_system", "mtbf_hours", "failures_per_million_hours"))
    )


def _could_be_assemblies(parts: Table, parents: Ints) -> bool:
    """Return whether these parents are likely to be assemblies.

    A sub-part seldom costs more than what holds it. A class of parts often does.
    """
    inside = (parents >= 0) & (parts["price"] > 0) & (parts["price"][parents] > 0)
    cheaper = parts["price"][inside] <= parts["price"][parents[inside]]
    return bool((parents >= 0).any() and (not inside.any() or cheaper.mean() >= _MOSTLY))


def with_parents(parts: Table, has_structure: bool, findings: Findings) -> Table:
    """Return the list with each row's parent in place of its level."""
    if not parts.given("level").any():
        if not has_structure and not parts.has("parent") and _is_fitted(parts):
            _ask_of_hierarchy(parts, findings)
        return parts
    header = parts.header("level")
    depth = depths(parts["level"])
    if has_structure or parts.given("parent").any():
        return _ignoring_levels(parts, "the parents are given", Weight.MINOR, findings)
    if depth is not None and max(depth) == 0:
        return parts.blanked("level")
    # Level may as well head a class of parts, while an indenture code or a mapped column can be nothing else.
    vague = "level" in parts.tentative and not dialects.says(header, "surely_hierarchy")
    if depth is None and "level" not in parts.tentative:
        text = f"{parts.origin}, {header}: the first row must be at the top, and no row may skip a level"
        findings.errors.append(noted("bad-levels", text, file=parts.origin, header=header))
        return parts.blanked("level")
    if depth is None or (
        vague and not (_is_fitted(parts) and _could_be_assemblies(parts, _parent_rows(depth)))
    ):
        return _ignoring_levels(
            parts, "its cells are not the levels of an indented list", Weight.CHANGES_ANSWER, findings
        )
    if vague and depth == sorted(depth) and depth.count(0) > 1:
        _ask_of_levels(parts, header, parts["level"], "level", findings)
        return parts.reread("level", "", "ignored")
    return _indented(parts, depth, findings)


def _ignoring_levels(parts: Table, why: str, weight: Weight, findings: Findings) -> Table:
    header = parts.header("level")
    text = f"{parts.origin}, {header}: not used, as {why}"
    findings.warnings.append(noted("ignored-column", text, weight, file=parts.origin, header=header))
    return parts.reread("level", "", "ignored")


def _indented(parts: Table, depth: list[int], findings: Findings) -> Table:
    parents = _parent_rows(depth)
    names = np.where(parents >= 0, parts["part"][parents], "")
    if _starts_with_end_item(parts, depth):
        text = f'{parts.origin}, row {parts.rows[0]}: "{parts["part"][0]}" is taken as the system itself'
        findings.warnings.append(noted("end-item", text, file=parts.origin, part=parts["part"][0]))
        first = np.arange(len(parts)) == 0
        parts = without(
            parts.changed(parent=np.where(parents == 0, "", names)), first, "the system itself", findings
        )
    else:
        parts = parts.changed(parent=names)
    per_system = np.where(parts.given("quantity"), np.nan, parts["quantity_per_system"])
    return parts.changed(quantity_per_system=per_system).blanked("level")


def _starts_with_end_item(parts: Table, depth: list[int]) -> bool:
    """Return the only row at the top is the system if it is at level 0 or A, or if it has no
    rate of its own.
    """
    if depth.count(0) > 1 or parts["demand_per_year"][0] > 0 or parts["quantity"][0] > 1:
        return False
    rated = parts.given("mtbf_hours") | parts.given("failures_per_million_hours")
    timed = parts.given("repair_days") | parts.given("lead_days")
    return parts["level"][0].lstrip(".").upper() in ("0", "A") or not (rated[0] or timed[0])


def _ask_of_hierarchy(parts: Table, findings: Findings) -> None:
    """Ask about each unread column that may hold levels, or the numbers of other rows."""
    side = side_of(parts)
    for header in side.unused if len(parts) > 1 else ():
        labels = side.labels(header, parts)
        depth = depths(labels)
        if (
            depth
            and _looks_indented(header, labels, depth)
            and _could_be_assemblies(parts, _parent_rows(depth))
        ):
            _ask_of_levels(parts, header, labels, "level", findings)
        elif _names_assemblies(parts, labels, numeric=side.numbers(header) is not None):
            _ask_of_levels(parts, header, labels, "parent", findings)


def _names_assemblies(parts: Table, labels: Array, numeric: bool) -> bool:
    """Return whether most labels are other rows' parts. A short number would be one by chance."""
    named = among(labels, parts["part"]) & (labels != parts["part"])
    if not named.any() or (numeric and min(map(len, parts["part"])) <= 3):
        return False
    if named.sum() < _MOSTLY * ((labels != "").sum() - _commonest(labels[~named])):
        return False
    row_of = {name: row for row, name in enumerate(parts["part"])}
    return _could_be_assemblies(parts, np.where(named, [row_of.get(label, -1) for label in labels], -1))


def _commonest(labels: Array) -> int:
    """Return how often the commonest label stands, which may be the system's name."""
    return int(pd.Series(labels[labels != ""], dtype=object).value_counts().to_numpy().max(initial=0))


def _looks_indented(header: str, labels: Array, depth: list[int]) -> bool:
    """Return whether labels look like levels.

    A row counter goes down one step at a time too, but it never comes up again.
    """
    if dialects.says(header, "likely_hierarchy"):
        return True
    comes_up = bool((np.diff(depth) < 0).any())
    if all(re.fullmatch(r"\d\d?|[A-Za-z]", label) for label in labels):
        return comes_up and max(depth) > 1 and len(depth) > 4 and labels[0].upper() in ("0", "1", "A", "B")
    outline = all(re.fullmatch(r"\d[\d.]*", label) for label in labels)
    return comes_up and (not outline or _by_prefix(labels) == depth)


def _ask_of_levels(parts: Table, header: str, labels: Array, column: str, findings: Findings) -> None:
    shown = some([f"{name}: {label}" for name, label in zip(parts["part"], labels, strict=True) if label], 3)
    what = "the assembly that holds each part" if column == "parent" else "the levels of an indented list"
    findings.doubt(
        Doubt.HIERARCHY,
        f"{parts.origin}, {header}: does this column give {what}?",
        [Answer("Yes", ("--column", f"{header}={column}"), shown)],
        Answer("No, every part is fitted to the system itself", ()),
        file=parts.origin,
        header=header,
    )


def has_shared_parts(parts: Table) -> bool:
    """Return whether some part stands in several rows of a list that has parents."""
    return bool(parts.given("parent").any()) and not pd.Index(parts["part"], dtype=object).is_unique


def split_structure(parts: Table, systems: Sequence[str], findings: Findings) -> tuple[Table, Table]:
    """Return one row for each part, and a structure table with one for each place that it has."""
    links = replace(
        Table.of(STRUCTURE, parts.origin, part=parts["part"], **{name: parts[name] for name in _FITS}),
        rows=parts.rows,
        readings=tuple(reading for reading in parts.readings if reading.column in _FITS),
        numeric_names=parts.numeric_names,
        tentative=parts.tentative & {*_FITS},
    )
    links = links.take(~_lists_an_assembly_again(parts))
    top = ~links.given("parent")
    fitted = top & (
        links.given("quantity") | links.given("quantity_per_system") | among(links["part"], links["parent"])
    )
    if not systems:
        fitted &= ~among(links["part"], parts["part"][parts.given("demand_per_year")])
    owners = list(systems) or [UNNAMED_SYSTEM]
    rows = np.concatenate([np.flatnonzero(~top), np.repeat(np.flatnonzero(fitted), len(owners))])
    parents = np.concatenate([links["parent"][~top], np.tile(np.array(owners, object), int(fitted.sum()))])
    links = links.take(rows).changed(parent=parents)
    repeated = pd.Series(links.key_codes()).duplicated(keep=False).to_numpy()
    units = np.where(
        repeated & ~links.given("quantity_per_system"), links.filled("quantity", 1.0), links["quantity"]
    )
    structure = links.changed(quantity=units).summed(["quantity"])
    described = parts.blanked(*_FITS)
    findings.errors += _contradictions(described)
    readings = tuple(reading for reading in parts.readings if reading.column not in _FITS)
    return replace(described.summed([]), readings=readings), structure


def _lists_an_assembly_again(parts: Table) -> np.ndarray:
    """Return the sub-parts that follow a later row of their assembly, where an earlier one listed them
    already.
    """
    latest: dict[str, int] = {}
    listed_under: dict[tuple[str, str], int] = {}
    again = np.zeros(len(parts), bool)
    for row, (name, parent) in enumerate(zip(parts["part"], parts["parent"], strict=True)):
        holder = latest.get(parent, -1)
        again[row] = listed_under.setdefault((parent, name), holder) != holder
        latest[name] = row
    return again


def _contradictions(parts: Table) -> list[str]:
    """Return an error for each cell in which two rows of one part differ."""
    found: list[str] = []
    for column in parts.spec.columns:
        if column.name in ("part", "name"):
            continue
        given = parts.given(column.name)
        if not given.any():
            continue
        rows = np.flatnonzero(given)
        first = pd.Series(rows).groupby(parts["part"][rows]).transform("first").to_numpy()
        values = parts[column.name]
        for row, other in zip(rows, first, strict=True):
            if values[row] != values[other]:
                text = f'"{parts["part"][row]}" has another value in row {parts.rows[other]}'
                found.append(parts.at(row, column.name).note("clash", text, part=parts["part"][row]))
    return found
