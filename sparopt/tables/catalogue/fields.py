"""Fields of an export that mean a standard column only after a step: Maximo's minimum, say, or a pack."""

from dataclasses import replace

import numpy as np

from sparopt.errors import Findings, Weight, count, noted, quoted, some
from sparopt.tables import dialects
from sparopt.tables.references import among, spellings
from sparopt.tables.schema import PARTS
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import understand

PENDING = "_pending"  # Units in inspection or in transit. Unlike on_order, they add up over a plant's bins.
USE_UNITS = ("hours", "cycles", "km", "days")


def with_standard_levels(table: Table) -> Table:
    """Return the table with current_min as the level below which an order is placed.

    A maximum that nobody set becomes blank.
    """
    lowest = table["current_min"]
    highest = table["current_max"]
    system = dialects.systems().get(table.system)
    if (
        system
        and system.orders_at_minimum
        and table.has("current_min")
        and table.header("current_min") != "current_min"
    ):
        lowest = np.maximum(lowest + 1, 0)
        table = _explained(table, "current_min", f"plus 1, as {system.title} orders at this level")
    if dialects.is_field(table.header("current_max"), "zero_is_blank"):
        highest = np.where((highest == 0) & (lowest > 0), np.nan, highest)
    return table.changed(current_min=lowest, current_max=highest)


def _explained(table: Table, column: str, how: str) -> Table:
    readings = (
        reading._replace(how=how) if reading.column == column else reading for reading in table.readings
    )
    return replace(table, readings=tuple(readings))


def with_pending_stock(table: Table) -> Table:
    """Add a column of the stock in inspection or in transit.

    That is owned, unless the stock that was read includes it.
    """
    side = side_of(table)
    pending = np.full(len(table), np.nan)
    if table.has("on_hand") and not dialects.is_field(table.header("on_hand"), "total_stock"):
        for header in side.with_role("pending_stock"):
            units = side.numbers(header, table)
            if units is not None:
                side.uses[header] = "owned, as on_order is"
                pending = np.where(units > 0, np.nan_to_num(pending) + units, pending)
        side.uses |= dict.fromkeys(side.with_role("unusable_stock"), "not usable, so not counted as owned")
    return table.changed(**{PENDING: pending})


def with_pending_on_order(table: Table) -> Table:
    """Add the pending stock to on_order, and drop its own column."""
    columns = dict(table.columns)
    pending = table[PENDING]
    del columns[PENDING]
    if np.isnan(pending).all():
        return replace(table, columns=columns)
    columns["on_order"] = np.where(
        np.isnan(pending), table["on_order"], table.filled("on_order", 0.0) + pending
    )
    return replace(table, columns=columns, tentative=table.tentative | {"on_order"})


def with_whole_lead_times(parts: Table) -> Table:
    """Add every further time, such as that for receiving the goods, to the lead time."""
    side = side_of(parts)
    extra = parts.filled("extra_lead_days", 0.0)
    for header in side.unused if parts.has("extra_lead_days") else ():
        meaning = understand(header, PARTS, parts.instructions.mapping)
        further = meaning is not None and meaning.column.name == "extra_lead_days"
        if meaning and further:
            days = side.numbers(header, parts)
            if days is not None:
                side.uses[header] = "added to lead_days"
                extra = extra + np.nan_to_num(days) * meaning.scale
    return parts.changed(lead_days=parts["lead_days"] + extra).blanked("extra_lead_days")


def with_packs(parts: Table) -> Table:
    """Turn priced_pack into the price unit and the order multiple that it stands for."""
    packed = parts.given("priced_pack")
    if not packed.any():
        return parts
    sizes = {
        name: np.where(packed, parts["priced_pack"], parts[name]) for name in ("price_unit", "order_multiple")
    }
    return replace(
        parts.changed(**sizes).blanked("priced_pack"), tentative=parts.tentative | {"order_multiple"}
    )


def use_unit_named(label: str) -> str:
    return next((unit for unit in USE_UNITS if dialects.squash(label) in dialects.words(f"use_{unit}")), "")


def with_use_units(parts: Table, findings: Findings) -> Table:
    """Give each use_unit its standard name.

    A column in which none is known holds something else, and is ignored.
    """
    names = {label: use_unit_named(label) for label in set(parts["use_unit"]) - {""}}
    header = parts.header("use_unit")
    if names and not any(names.values()) and header != "use_unit" and "use_unit" in parts.tentative:
        text = f"{parts.origin}, {header}: {quoted(names)} is no unit of use, so the column is ignored"
        findings.warnings.append(
            noted("ignored-column", text, Weight.CHANGES_ANSWER, file=parts.origin, header=header)
        )
        return parts.reread("use_unit", "", "ignored")
    if not names:
        return parts
    for row, label in enumerate(parts["use_unit"]):
        if label and not names[label]:
            text = f'"{label}" is not {", ".join(USE_UNITS[:-1])} or {USE_UNITS[-1]}'
            findings.errors.append(parts.at(row, "use_unit").note("bad-cell", text, value=label))
    return parts.changed(use_unit=np.array([names.get(label, "") for label in parts["use_unit"]], object))


def warn_of_unset_times(parts: Table, supply: Table, findings: Findings) -> None:
    """Warn of lead times of 0, which an ERP system writes where nobody has entered one."""
    at_a_plant = among(parts["part"], supply["part"][supply["lead_days"] == 0])
    unset = ((parts["lead_days"] == 0) | at_a_plant) & ~parts.given("repair_days")
    if "lead_days" in parts.tentative and unset.any():
        header = parts.header("lead_days")
        names = list(parts["part"][unset])
        text = (
            f"{parts.origin}, {header}: 0 for {count(len(names), 'part')}, "
            f"which then never run out and need no stock: {some(names)}"
        )
        findings.warnings.append(
            noted(
                "zero-lead-time", text, Weight.CHANGES_ANSWER, file=parts.origin, header=header, parts=names
            )
        )


def warn_of_twins(parts: Table, findings: Findings) -> None:
    """Warn of an export's part numbers that differ only in their letter case, which is more likely a slip."""
    if "part" not in parts.tentative:
        return
    twins = [" and ".join(alike) for alike in spellings(parts["part"]).values() if len(alike) > 1]
    if twins:
        text = f"{parts.origin}: these are planned as different parts, though they look alike: {some(twins)}"
        findings.warnings.append(noted("twins", text, Weight.CHANGES_ANSWER, file=parts.origin))
