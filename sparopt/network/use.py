"""What each part's MTBF and life count: hours, cycles, km or days; and how many of those a system runs."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Answer, Findings, Weight, flag, nearest, noted, some, with_answers
from sparopt.tables.references import among, positions
from sparopt.tables.table import Table
from sparopt.units import DAYS_PER_YEAR

UNITS = ("hours", "cycles", "km", "days")
HOURS, CYCLES, KM, DAYS = range(len(UNITS))
YEARLY_COLUMNS = {CYCLES: "cycles_per_year", KM: "km_per_year"}  # Those that a fleet may leave blank.
SHORTCUT_FLEET = "--systems"  # The origin of the fleet table that the flags stand for.
# What an idle system counts as running in a year, for a part that comes off by the calendar. Its removals
# are then a rate times a use, as all others are.
IDLE_USE = 1e-6
_WORDS = {CYCLES: "cycles", KM: "kilometres"}


def part_units(parts: Table) -> Ints:
    """Return each part's place in UNITS. A blank is hours."""
    return np.maximum(positions(np.array(UNITS, dtype=object), parts["use_unit"]), HOURS)


def unit_names(parts: Table) -> Array:
    return np.array(UNITS, dtype=object)[part_units(parts)]


def yearly_use(fleet: Table) -> Floats:
    """Return units × fleet rows: what one system runs a year."""
    days = np.full(len(fleet), DAYS_PER_YEAR)
    return np.nan_to_num([fleet["hours_per_year"], fleet["cycles_per_year"], fleet["km_per_year"], days])


def use_by_part(parts: Table, dated: Bools, fleet: Table) -> Floats:
    """Return parts × fleet rows: what one system runs a year, in the part's use_unit.

    `dated` marks the parts that the calendar removes.
    """
    use = yearly_use(fleet)[part_units(parts)]
    use[dated] = np.maximum(use[dated], IDLE_USE)
    return np.asarray(use)


@dataclass(frozen=True)
class Mixed:
    """The links whose sub-part counts another unit than its assembly."""

    links: Ints
    # These two are links × fleet rows, and are a year's use of the row's assemblies.
    own: Floats  # In the sub-part's unit.
    parents: Floats  # In the assembly's own unit.

    @classmethod
    def of(
        cls, parts: Table, parent: Ints, child: Ints, installed: Floats, use: Floats, fleet: Table
    ) -> "Mixed":
        """`installed` and `use` are parts × fleet rows."""
        unit = part_units(parts)
        links = np.flatnonzero(unit[parent] != unit[child])
        assemblies = installed[parent[links]] * np.maximum(fleet["count"], 1e-9)  # A fleet may be empty yet.
        return cls(links, assemblies * use[child[links]], assemblies * use[parent[links]])

    def pace(self, size: int, rows: Bools | slice = slice(None)) -> Floats:
        """Return, for each of so many links, the sub-part's use ÷ its assembly's in these fleet rows."""
        pace = np.ones(size)
        pace[self.links] = divide(self.own[:, rows].sum(axis=1), self.parents[:, rows].sum(axis=1))
        return pace


def _ask_for_use(parts: Table, fleet: Table, unit: int, needs: Bools, findings: Findings) -> None:
    """Report that the fleet lacks a yearly figure.

    `needs` is parts × fleet rows: where the figure is needed, and blank.
    """
    column = YEARLY_COLUMNS[unit]
    words = _WORDS[unit]
    names = parts["part"][needs.any(axis=1)].tolist()
    fields = {"file": parts.origin, "parts": names, "column": column}
    if fleet.origin == SHORTCUT_FLEET:
        question = (
            f"{parts.at(np.argmax(needs.any(axis=1)), 'use_unit')}: the use of {some(names)} is counted in "
            f"{words}. How many {words} does one system run a year?"
        )
        answer = Answer("Give them", (flag(column), "N"), blank=f"the {words} that one system runs a year")
        findings.errors.append(with_answers("yearly-use-missing", question, [answer], **fields))
        return
    for row in np.flatnonzero(needs.any(axis=0)):
        fitted = some(parts["part"][needs[:, row]])
        text = f"blank, but the use of {fitted} is counted in {words}"
        findings.errors.append(fleet.at(row, column).note("yearly-use-missing", text, parts=names))


def check_yearly_use(parts: Table, installed: Floats, fleet: Table, findings: Findings) -> None:
    """Each system needs a figure for each unit that its parts count. `installed` is parts × fleet rows."""
    for unit, column in YEARLY_COLUMNS.items():
        counted = (part_units(parts) == unit)[:, None] & (installed > 0)
        needs = counted & ~fleet.given(column)
        if needs.any():
            _ask_for_use(parts, fleet, unit, needs, findings)
        elif fleet.given(column).any() and not counted.any():
            name = (
                flag(column) if fleet.origin == SHORTCUT_FLEET else f"{fleet.origin}: {fleet.header(column)}"
            )
            text = f"{name} is not used, as no fitted part has the use_unit {UNITS[unit]}"
            findings.warnings.append(noted("yearly-use-not-used", text, Weight.CHANGES_ANSWER, column=column))


def check_units(parts: Table, failure_times: Table, findings: Findings) -> None:
    for part in np.flatnonzero(parts.given("use_unit") & ~among(parts["use_unit"], np.array(UNITS))):
        word = parts["use_unit"][part]
        text = f'"{word}" is not hours, cycles, km or days{nearest(word, UNITS)}'
        findings.errors.append(parts.at(part, "use_unit").note("unknown-use-unit", text, value=word))
    growing = parts.given("duane_lambda") | among(parts["part"], failure_times["part"])
    for part in np.flatnonzero(growing & (part_units(parts) != HOURS)):
        name = parts["part"][part]
        text = (
            f"{parts['use_unit'][part]} cannot be combined with Duane's parameters "
            f'or failure times, which are in hours, as it would be for "{name}"'
        )
        findings.errors.append(parts.at(part, "use_unit").note("use-unit-with-growth", text, part=name))
