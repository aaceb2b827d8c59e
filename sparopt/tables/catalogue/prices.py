"""Each part's price for one unit: as it is stated, from a row's value, or from the log."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.errors import Answer, Findings, Weight, count, noted, some
from sparopt.tables import dialects
from sparopt.tables.accounting import without
from sparopt.tables.doubts import Doubt
from sparopt.tables.layout.suggestions import candidates, mapping_hint
from sparopt.tables.references import matched
from sparopt.tables.schema import PARTS
from sparopt.tables.table import Reading, Table, side_of
from sparopt.tables.values.headers import understand

_FROM_VALUE = "over the row's units"
_FAR_APART = 2.0  # Prices move, but seldom by this factor.
_WILDLY_APART = 5.0
_SOME_PARTS = 0.2


def _value_over_units(table: Table, value: Floats, units: Floats) -> Floats:
    """Return, for each row, its part's whole value over its units, or 0 where it has none."""
    value = np.abs(value)
    codes = pd.factorize(table["part"])[0]
    counted = (value > 0) & (units > 0)
    worth = np.bincount(codes, np.where(counted, value, 0.0))
    number = np.bincount(codes, np.where(counted, units, 0.0))
    return np.asarray(divide(np.asarray(worth, float), np.asarray(number, float))[codes])


def _valued(table: Table, units: Floats, findings: Findings) -> Table:
    """Take each missing price from the row's value over these units."""
    price = _value_over_units(table, table["row_value"], units)
    header = table.header("row_value")
    text = f"{table.origin}: there is no price, so it is {header} over the row's units"
    findings.warnings.append(noted("price-from-value", text, file=table.origin, header=header))
    table = table.changed(row_value=table.filled("price", price)).blanked("price_unit")
    return table.reread("row_value", "price", _FROM_VALUE)


def with_unit_prices(lone: Table, findings: Findings) -> Table:
    """Return a history that is the whole model with each row's price for one unit.

    A log's Cost may be the whole line's, which shows where one part's rows differ in quantity.
    """
    units = np.abs(lone["failures"])
    if lone.has("row_value"):
        _ask_of_unsteady_values(lone, units, findings)
        return _valued(lone, units, findings)
    if not lone.has("price"):
        return lone
    priced = (lone["price"] > 0) & (units > 0)
    if not priced.any():
        return lone
    frame = pd.DataFrame(
        {"units": units, "line": lone["price"], "each": np.round(divide(lone["price"], units), 2)}
    )
    distinct = frame[priced].groupby(pd.factorize(lone["part"])[0][priced]).nunique().query("units > 1")
    if (distinct["each"] < distinct["line"]).sum() <= (distinct["each"] > distinct["line"]).sum():
        return lone
    text = "it rises with the quantity, so it is taken as the whole row's"
    findings.warnings.append(lone.location("price").note("price-of-row", text, Weight.CHANGES_ANSWER))
    return lone.changed(price=divide(lone["price"], units, np.nan))


def _ask_of_unsteady_values(lone: Table, units: Floats, findings: Findings) -> None:
    """Ask about a value that gives a far different price in every row, as that of the whole stock would."""
    prices = pd.Series(divide(np.abs(lone["row_value"]), units, np.nan)).where(lambda price: price > 0)
    spread = prices.groupby(lone["part"]).agg(["min", "max", "count"]).query("count > 1")
    wild = spread[spread["max"] > _WILDLY_APART * spread["min"]]
    if 2 * len(wild) <= len(spread):
        return
    header = lone.header("row_value")
    low, high, _ = wild.iloc[0]
    flags = ("--column", f"{header}=ignore")
    findings.doubt(
        Doubt.PRICE_FROM_VALUE,
        f"{lone.origin}, {header}: over the quantity, it gives {wild.index[0]} prices from {low:,.6g} to "
        f"{high:,.6g}. What is it?",
        [
            Answer("The price of one unit", ("--column", f"{header}=price")),
            Answer("Something else", flags),
        ],
        Answer("The value of the row's units", ()),
        file=lone.origin,
        header=header,
    )


def with_valued_units(parts: Table, findings: Findings) -> Table:
    """Add the units that each row's value is for, which may be more than the usable stock."""
    if not parts.has("row_value") or parts.has("row_units"):
        return parts
    side = side_of(parts)
    header = parts.header("row_value")
    quantities = {}
    for name in filter(_counts_stock, side.cells):
        numbers = side.numbers(name, parts)
        if numbers is not None and np.nan_to_num(numbers).any():
            quantities[name] = numbers
    units = _paired_units(parts, quantities)
    if units is None:
        _ask_which_units(parts, header, quantities, findings)
    return parts.changed(row_units=parts["on_hand"] if units is None else units)


def _counts_stock(header: str) -> bool:
    if dialects.is_field(header, "total_stock", "unrestricted_stock", "pending_stock", "unusable_stock"):
        return True
    return dialects.says(header, "likely_on_hand") and not dialects.says(
        header, "likely_row_value", "likely_level"
    )


def _paired_units(parts: Table, quantities: dict[str, Floats]) -> Floats | None:
    """Return the quantity that a dialect says the value belongs to."""
    header = parts.header("row_value")
    for kind in ("total", "unrestricted"):
        if not dialects.is_field(header, f"{kind}_value"):
            continue
        if dialects.is_field(parts.header("on_hand"), f"{kind}_stock"):
            return parts["on_hand"]
        paired = [name for name in quantities if dialects.is_field(name, f"{kind}_stock")]
        if paired:
            side_of(parts).uses[paired[0]] = f'the units of "{header}"'
            return quantities[paired[0]]
    return None


def _ask_which_units(parts: Table, header: str, quantities: dict[str, Floats], findings: Findings) -> None:
    side = side_of(parts)
    value = parts["row_value"]

    def prices(units: Floats) -> str:
        return f"prices of {some([f'{price:,.6g}' for price in _value_over_units(parts, value, units)], 3)}"

    usual = _value_over_units(parts, value, parts["on_hand"])
    answers = []
    for name, units in quantities.items():
        if dialects.is_field(name, "pending_stock", "unusable_stock"):
            continue
        if not np.allclose(_value_over_units(parts, value, units), usual, rtol=0.01):
            answers.append(
                Answer(f'It is the value of "{name}"', ("--column", f"{name}=row_units"), prices(units))
            )
    for name in side.saying("likely_price", "possibly_price"):
        stated = side.numbers(name, parts)
        if stated is not None and _far_apart(stated, usual).any():
            answers.append(
                Answer(f'Take "{name}" as the price', ("--column", f"{name}=price"), side.sample(name))
            )
    if answers:
        findings.doubt(
            Doubt.PRICE_FROM_VALUE,
            f"{parts.origin}, {header}: the price would come from this value, but other columns give "
            "another. Which units is it the value of?",
            answers,
            Answer(f'Of "{parts.header("on_hand")}"', (), prices(parts["on_hand"])),
            file=parts.origin,
            header=header,
        )


def _far_apart(one: Floats, other: Floats) -> np.ndarray:
    """Return the prices that differ by much, if more than a few do."""
    both = (one > 0) & (other > 0)
    apart = both & ((one > _FAR_APART * other) | (other > _FAR_APART * one))
    return np.asarray(apart & (apart.sum() > _SOME_PARTS * both.sum()))


def with_own_prices(parts: Table, findings: Findings) -> Table:
    """Return the list with each row's price for one unit, as its own file gives it."""
    if parts.has("row_value"):
        parts = _valued(parts, parts.filled("row_units", parts["on_hand"]), findings)
    price = parts["price"] / parts.filled("price_unit", 1.0)
    return parts.changed(price=price).blanked("price_unit", "row_units")


def _logged_prices(parts: Table, logs: Sequence[Table]) -> tuple[Floats, str]:
    """Return each part's price as the logs' rows give it, or NaN; and where that was found."""
    prices = pd.Series(dtype=float)
    source = ""
    for log in logs:
        side = side_of(log)
        units = np.abs(log["failures"])
        meanings = {header: understand(header, PARTS, log.instructions.mapping) for header in side.cells}
        for header, meaning in meanings.items():
            name = meaning.column.name if meaning else ""
            if not meaning or name not in ("row_value", "price"):
                continue
            cells = side.numbers(header, log)
            if cells is None:
                continue
            value = cells * meaning.scale * (units if name == "price" else 1)
            own = pd.Series(_value_over_units(log, value, units), matched(log["part"], parts["part"], None))
            prices = own[(own > 0) & ~own.index.duplicated()].combine_first(prices)
            side.uses[header] = "checks and fills the prices"
            source = f"{log.origin}, {header}"
            break
    return prices.reindex(parts["part"]).to_numpy(float), source


def with_logged_prices(parts: Table, logs: Sequence[Table], findings: Findings) -> Table:
    """Fill and check a list's prices from the logs.

    A part with no stock has no value to take a price from, but the log shows what it cost.
    """
    valued = next((reading.header for reading in parts.readings if reading.how == _FROM_VALUE), "")
    unpriced = ~(parts["price"] > 0)
    lacks_column = not parts.has("price") and not candidates(side_of(parts), "price", PARTS)[1]
    exported = valued or lacks_column or "price" in parts.tentative
    if not (valued or (exported and unpriced.any())):
        return parts
    logged, source = _logged_prices(parts, logs)
    if valued:
        apart = _far_apart(parts["price"], logged)
        if apart.any():
            row = int(np.argmax(apart))
            findings.doubt(
                Doubt.PRICE_FROM_VALUE,
                f"{parts.origin}, {valued}: the prices that it gives differ from those in {source}, for "
                f"{some(parts['part'][apart])}. Which are right?",
                [
                    Answer(
                        "Those of the log",
                        ("--column", f"{valued}=ignore"),
                        f"{parts['part'][row]} costs {logged[row]:,.6g}",
                    )
                ],
                Answer("Those of the list", (), f"{parts['part'][row]} costs {parts['price'][row]:,.6g}"),
                file=parts.origin,
                header=valued,
            )
    if parts.instructions.unpriced == "free":
        return parts
    filled = unpriced & (logged > 0)
    if not filled.any():
        return parts
    names = list(parts["part"][filled])
    text = f"{parts.origin} has no price for {some(names)}, so it is taken from {source}"
    findings.warnings.append(noted("price-from-log", text, file=parts.origin, parts=names))
    readings = (
        parts.readings if parts.has("price") else (*parts.readings, Reading(source, "price", "from the log"))
    )
    return replace(parts.changed(price=np.where(filled, logged, parts["price"])), readings=readings)


def with_prices(parts: Table, findings: Findings) -> Table:
    """Apply --unpriced. A price that is still missing is an error."""
    price = parts["price"]
    rule = parts.instructions.unpriced
    if not parts.has("price") and np.isnan(price).all() and len(parts):
        found = some([reading.header for reading in parts.readings], 12)
        problem = f'{parts.origin}: the column "price" is missing (found: {found})'
        findings.errors.append(mapping_hint(problem, "price", parts))
        return parts.changed(price=np.ones(len(parts)))
    unpriced = ~(price > 0)
    if rule in ("skip", "median") and unpriced.any():
        if unpriced.all():
            text = f"{parts.origin}: no part has a price, so --unpriced {rule} leaves nothing to go by"
            findings.error("no-prices", text, file=parts.origin, flag="--unpriced", value=rule)
            return parts.changed(price=np.ones(len(parts)))
        median = float(np.median(price[~unpriced]))
        names = parts["part"][unpriced]
        done = "left out" if rule == "skip" else f"given the median, {median:,.6g}"
        text = f"{parts.origin}: {count(len(names), 'part')} without a price, {done}: {some(names)}"
        findings.warn("unpriced", text, Weight.FIRST, file=parts.origin, parts=list(names), rule=rule)
        if rule == "median":
            return parts.changed(price=np.where(unpriced, median, price))
        return replace(
            without(parts, unpriced, "it has no price", findings),
            left_out={"part": parts.left_out.get("part", frozenset()) | set(names)},
        )
    text = "blank, but required; --unpriced median or --unpriced skip settles it"
    findings.errors += [
        parts.at(row, "price").note("blank-cell", text) for row in np.flatnonzero(np.isnan(price))
    ]
    return parts.changed(price=parts.filled("price", 1.0))
