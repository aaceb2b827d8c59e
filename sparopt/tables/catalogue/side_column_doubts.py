"""Unread columns of a parts list that would change the plan, and the question that each raises."""

import numpy as np
import pandas as pd

from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, quoted, some, units, with_flag
from sparopt.tables import dialects
from sparopt.tables.catalogue.fields import use_unit_named
from sparopt.tables.doubts import Doubt
from sparopt.tables.history.quantities import unit_key
from sparopt.tables.layout.column_contents import Holds, counts_rows, holds
from sparopt.tables.layout.suggestions import candidates, column_answers
from sparopt.tables.references import among
from sparopt.tables.schema import PARTS
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import time_unit

_ROUND_NUMBERS = {1, 10, 100, 1000, 10_000}
_MOST_KINDS = 40
_MOST_ANSWERS = 6


def ask_of_side_columns(parts: Table, findings: Findings) -> None:
    """Ask about each unread column of a parts list that would change the plan."""
    _ask_of_packs(parts, findings)
    _ask_of_price_units(parts, findings)
    _ask_of_order_units(parts, findings)
    _ask_of_further_times(parts, findings)
    _ask_of_use_units(parts, findings)
    _ask_of_row_counter(parts, findings)
    ask_of_stock_rows(parts, findings)


def _ask_of_packs(parts: Table, findings: Findings) -> None:
    side = side_of(parts)
    for header in side.saying("likely_pack"):
        sizes = side.numbers(header, parts)
        if sizes is None or not (sizes > 1).any() or dialects.says(header, "likely_price", "possibly_price"):
            continue
        row = int(np.argmax(sizes > 1))
        name = parts["part"][row]
        price = parts["price"][row]
        size = sizes[row]
        divided = f"one {name} costs {price / size:,.6g}" if price > 0 else ""
        whole = f"one {name} costs {price:,.6g}" if price > 0 else ""
        findings.doubt(
            Doubt.PACK_SIZE,
            f"{parts.origin}, {header}: {name} comes in packs of {size:g}. Is the price for a pack?",
            [
                Answer("Yes, and whole packs are bought", ("--column", f"{header}=priced_pack"), divided),
                Answer("Yes, but single units can be bought", ("--column", f"{header}=price_unit"), divided),
                Answer("No, but whole packs are bought", ("--column", f"{header}=order_multiple"), whole),
            ],
            Answer("No, and single units can be bought", (), whole),
            file=parts.origin,
            header=header,
        )


def _ask_of_price_units(parts: Table, findings: Findings) -> None:
    """Ask about a column of 1, 100 and 1,000, which may say how many units the price is for."""
    side = side_of(parts)
    for header in side.unused if parts.has("price") and not parts.has("price_unit") else ():
        sizes = side.numbers(header, parts)
        if sizes is None or dialects.says(
            header, "likely_pack", "likely_level", "likely_on_hand", "likely_site"
        ):
            continue
        found = set(sizes[sizes > 0].tolist())
        telling = 1 in found and max(found) >= 100
        if (
            not found - {1}
            or not found <= _ROUND_NUMBERS
            or not (telling or dialects.says(header, "likely_price_unit"))
        ):
            continue
        row = int(np.argmax(sizes > 1))
        name = parts["part"][row]
        price = parts["price"][row]
        findings.doubt(
            Doubt.PRICE_UNIT,
            f"{parts.origin}, {header}: is the price of {name} for {sizes[row]:g} units?",
            [Answer("Yes", ("--column", f"{header}=price_unit"), f"one costs {price / sizes[row]:,.6g}")],
            Answer("No, every price is for one", (), f"one costs {price:,.6g}"),
            file=parts.origin,
            header=header,
        )


def ask_of_stock_rows(table: Table, findings: Findings) -> None:
    """Ask before adding up a part's rows that may be unusable stock, or counts on different days."""
    side = side_of(table)
    key = pair_codes(table["part"], table["site"])
    part = pd.factorize(table["part"])[0]
    if (
        not table.has("on_hand")
        or part.max(initial=-1) == len(table) - 1
        or not (table.tentative or side.cells)
    ):
        return
    columns = {table.header(name): (Holds.TEXT, table[name]) for name in ("site", "bin") if table.has(name)}
    for header in side.unused:
        held = holds(side, header)
        if held in (Holds.TEXT, Holds.DATES):
            columns[header] = held, side.labels(header, table)
    for header, (held, labels) in columns.items():
        kinds = list(dict.fromkeys(labels))
        within = key if held is Holds.DATES else part
        if not 1 < len(kinds) <= _MOST_KINDS or pair_codes(within, labels).max() == within.max():
            continue
        usable = [kind for kind in kinds if not dialects.says(kind, "unusable")]
        if held is Holds.TEXT and 0 < len(usable) < len(kinds) and header not in table.instructions.where:
            code = Doubt.VOID_ROWS
            choices = [usable]
            question = (
                f"some stock is {quoted([kind for kind in kinds if kind not in usable])}. Can it be used?"
            )
        elif held is Holds.DATES and 2 * len(table) > len(kinds) * (key.max() + 1) > len(kinds):
            code = Doubt.SNAPSHOTS
            choices = [[kind] for kind in kinds[::-1][:_MOST_ANSWERS]]
            question = "most parts have a row for each of these dates. Is each a count of the whole stock?"
        else:
            continue
        answers = [
            Answer(
                f"Keep only {quoted(chosen)}",
                ("--where", f"{header}={','.join(chosen)}"),
                units(np.nansum(table["on_hand"][among(labels, np.array(chosen, object))])),
            )
            for chosen in choices
        ]
        whole = Answer("Add up all the rows", (), units(np.nansum(table["on_hand"])))
        findings.doubt(
            code, f"{table.origin}, {header}: {question}", answers, whole, file=table.origin, header=header
        )


def warn_of_unread_stock(parts: Table, findings: Findings) -> None:
    """Warn that a model owns nothing, though its list has a column that may be the stock."""
    side = side_of(parts)
    for header in side.saying("likely_on_hand", "likely_balance"):
        other = dialects.says(header, "likely_level", "likely_row_value") or dialects.is_field(
            header, "unusable_stock"
        )
        if (
            not other
            and header not in side.explained
            and holds(side, header) in (Holds.WHOLE_NUMBERS, Holds.NUMBERS)
        ):
            side.explained.add(header)
            text = f"{parts.origin}, {header}: ignored, so nothing is owned. If it is the stock, give"
            note = with_flag(
                text, "--column", f"{header}=on_hand", code="unread-stock", file=parts.origin, header=header
            )
            findings.warnings.append(note)


def _ask_of_order_units(parts: Table, findings: Findings) -> None:
    """Ask what the price is for, where a part is ordered in another unit than it is used in.

    An ERP system values stock in its base unit, but a buyer's list has the price of what is ordered.
    """
    side = side_of(parts)
    ordered = side.with_role("order_unit")
    issued = side.with_role("base_unit")
    if not ordered or not issued or parts.system or parts.has("price_unit") or parts.has("priced_pack"):
        return
    pairs = zip(side.labels(ordered[0], parts), side.labels(issued[0], parts), strict=True)
    differing = {
        row: (one, other)
        for row, (one, other) in enumerate(pairs)
        if one and other and unit_key(one) != unit_key(other)
    }
    if not differing:
        return
    row, (order_unit, base_unit) = next(iter(differing.items()))
    sizes = [header for header in side.unused if side.numbers(header) is not None]
    answers = [
        Answer(
            f'One {order_unit}, and "{header}" says how many that is',
            ("--column", f"{header}=priced_pack"),
            side.sample(header),
        )
        for header in sizes[:4]
    ]
    findings.doubt(
        Doubt.ORDER_UNIT,
        f"{parts.origin}, {ordered[0]}: {parts['part'][row]} is bought by the {order_unit} and used by the "
        f"{base_unit}. What is the price for? If it is for what is bought, a column priced_pack must say how "
        "many units that is.",
        answers,
        Answer(f"One {base_unit}", ()),
        file=parts.origin,
        header=ordered[0],
    )


def _ask_of_further_times(parts: Table, findings: Findings) -> None:
    side = side_of(parts)
    for header in side.saying("likely_extra_lead") if parts.has("lead_days") else ():
        times = side.numbers(header, parts)
        if times is None:
            continue
        longer = (times > 0) & parts.given("lead_days")
        if not longer.any():
            continue
        row = int(np.argmax(longer))
        named = [time_unit(word) for word in dialects.split_words(header)[1:] if len(word) > 1]
        stated = [unit for unit in named if unit]
        evidence = f"{parts['part'][row]} takes {times[row]:g} more"
        answers = [
            Answer(f"Yes, in {unit}", ("--column", f"{header}=extra_lead_{unit}"), evidence)
            for unit in stated[-1:] or ("days", "weeks")
        ]
        findings.doubt(
            Doubt.EXTRA_LEAD_TIME,
            f'{parts.origin}, {header}: does this time come on top of "{parts.header("lead_days")}"?',
            answers,
            Answer("No", (), f"{parts['part'][row]} takes {parts['lead_days'][row]:,.4g} days in all"),
            file=parts.origin,
            header=header,
        )


def _ask_of_use_units(parts: Table, findings: Findings) -> None:
    side = side_of(parts)
    rated = parts.has("mtbf_hours") or parts.has("failures_per_million_hours")
    for header in side.unused if rated and not parts.has("use_unit") else ():
        labels = set(side.texts(header))
        units = set(map(use_unit_named, labels))
        # Single letters could be any code, and days any time's unit.
        telling = any(len(label) > 1 for label in labels) and units & {"cycles", "km"}
        if "" not in units and telling:
            findings.doubt(
                Doubt.USE_UNIT,
                f"{parts.origin}, {header}: it holds {quoted(sorted(labels))}. Is that what an MTBF counts?",
                [Answer("Yes", ("--column", f"{header}=use_unit"))],
                Answer("No, they are all in operating hours", ()),
                file=parts.origin,
                header=header,
            )


def _ask_of_row_counter(parts: Table, findings: Findings) -> None:
    header = parts.header("part")
    mapped = any(reading.column == "part" and reading.how for reading in parts.readings)
    if mapped or not dialects.is_field(header, "line_number") or not counts_rows(parts["part"]):
        return
    side = side_of(parts)
    others, worded = candidates(side, "part", PARTS)
    others = [other for other in others if pd.Series(side.labels(other, parts)).is_unique]
    if worded and others:
        findings.doubt(
            Doubt.ROW_COUNTER,
            f"{parts.origin}, {header}: it only counts the rows. Which column names the part?",
            column_answers(side, others, "part", "parts"),
            Answer(f'It is "{header}"', (), some(parts["part"], 3)),
            file=parts.origin,
            header=header,
        )
