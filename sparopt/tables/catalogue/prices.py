"""Each part's price for one unit: as it is stated, from a row's value, or from the log."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.errors import Answer, Findings, Note, Weight, count, noted, some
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
    """For each row, its part's whole value over its units, or 0 where it has none."""
    value, codes = np.abs(value), pd.factorize(table["part"])[0]
    counted = (value > 0) & (units > 0)
    worth, number = (np.bincount(codes, np.where(counted, each, 0.0)) for each in (value, units))
    return np.asarray(divide(np.asarray(worth, float), np.asarray(number, float))[codes])


def _valued(table: Table, units: Floats, findings: Findings) -> Table:
    price, header = _value_over_units(table, table["row_value"], units), table.header("row_value")
    text = f"{table.origin}: there is no price, so it is {header} over the row's units"
    findings.warnings.append(noted("price-from-value", text, file=table.origin, header=header))
    table = table.changed(row_value=table.filled("price", price)).blanked("price_unit")
    return table.reread("row_value", "price", _FROM_VALUE)


def with_unit_prices(lone: Table, findings: Findings) -> Table:
    """A log's Cost may be the whole line's, which shows where one part's rows differ in quantity."""
    units = np.abs(lone["failures"])
    if lone.has("row_value"):
        _ask_of_unsteady_values(lone, units, findings)
        return _valued(lone, units, findings)
    if not lone.has("price") or not (priced := (lone["price"] > 0) & (units > 0)).any():
        return lone
    frame = pd.DataFrame(
        {"units": units, "line": lone["price"], "each": np.round(divide(lone["price"], units), 2)}
    )
    distinct = frame[priced].groupby(pd.factorize(lone["part"])[0][priced]).nunique().query("units > 1")
    if (distinct["each"] < distinct["line"]).sum() <= (distinct["each"] > distinct["line"]).sum():
        return lone
    findings.warnings.append(
        Note(
            f"{lone.origin}, {lone.header('price')}: it rises with the quantity, "
            "so it is taken as the whole row's"
        )
    )
    return lone.changed(price=divide(lone["price"], units, np.nan))


def _ask_of_unsteady_values(lone: Table, units: Floats, findings: Findings) -> None:
    """A column such as the value of the whole stock gives another price in every row."""
    each = pd.Series(divide(np.abs(lone["row_value"]), units, np.nan)).where(lambda price: price > 0)
    spread = each.groupby(lone["part"]).agg(["min", "max", "count"]).query("count > 1")
    wild = spread[spread["max"] > _WILDLY_APART * spread["min"]]
    if 2 * len(wild) <= len(spread):
        return
    header, (low, high, _) = lone.header("row_value"), wild.iloc[0]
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
    """With the units that each row's value is for, which may be more than the usable stock."""
    if not parts.has("row_value") or parts.has("row_units"):
        return parts
    side, header = side_of(parts), parts.header("row_value")
    quantities = {
        name: numbers
        for name in side.cells
        if dialects.is_field(name, "total_stock", "unrestricted_stock", "pending_stock", "unusable_stock")
        or (
            dialects.says(name, "likely_on_hand")
            and not dialects.says(name, "likely_row_value", "likely_level")
        )
        if (numbers := side.numbers(name, parts)) is not None and np.nan_to_num(numbers).any()
    }
    units = _paired_units(parts, quantities)
    if units is None:
        _ask_which_units(parts, header, quantities, findings)
    return parts.changed(row_units=parts["on_hand"] if units is None else units)


def _paired_units(parts: Table, quantities: dict[str, Floats]) -> Floats | None:
    """The quantity that a dialect says the value belongs to."""
    header = parts.header("row_value")
    for kind in ("total", "unrestricted"):
        if not dialects.is_field(header, f"{kind}_value"):
            continue
        if dialects.is_field(parts.header("on_hand"), f"{kind}_stock"):
            return parts["on_hand"]
        if paired := [name for name in quantities if dialects.is_field(name, f"{kind}_stock")]:
            side_of(parts).uses[paired[0]] = f'the units of "{header}"'
            return quantities[paired[0]]
    return None


def _ask_which_units(parts: Table, header: str, quantities: dict[str, Floats], findings: Findings) -> None:
    side, value = side_of(parts), parts["row_value"]

    def prices(units: Floats) -> str:
        return f"prices of {some([f'{price:,.6g}' for price in _value_over_units(parts, value, units)], 3)}"

    usual, answers = _value_over_units(parts, value, parts["on_hand"]), []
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
    """The prices that differ by much, if more than a few do."""
    both = (one > 0) & (other > 0)
    apart = both & ((one > _FAR_APART * other) | (other > _FAR_APART * one))
    return np.asarray(apart & (apart.sum() > _SOME_PARTS * both.sum()))


def with_own_prices(parts: Table, findings: Findings) -> Table:
    """Each row's price for one unit, from its own file."""
    if parts.has("row_value"):
        parts = _valued(parts, parts.filled("row_units", parts["on_hand"]), findings)
    price = parts["price"] / parts.filled("price_unit", 1.0)
    return parts.changed(price=price).blanked("price_unit", "row_units")


def _logged_prices(parts: Table, logs: Sequence[Table]) -> tuple[Floats, str]:
    """Each part's price as the logs' rows give it, or NaN; and where that was found."""
    prices, source = pd.Series(dtype=float), ""
    for log in logs:
        side, units = side_of(log), np.abs(log["failures"])
        meanings = {header: understand(header, PARTS, log.dialect.mapping) for header in side.cells}
        for header, meaning in meanings.items():
            name = meaning.column.name if meaning else ""
            if (
                not meaning
                or name not in ("row_value", "price")
                or (cells := side.numbers(header, log)) is None
            ):
                continue
            value = cells * meaning.scale * (units if name == "price" else 1)
            own = pd.Series(_value_over_units(log, value, units), matched(log["part"], parts["part"], None))
            prices = own[(own > 0) & ~own.index.duplicated()].combine_first(prices)
            side.uses[header], source = "checks and fills the prices", f"{log.origin}, {header}"
            break
    return prices.reindex(parts["part"]).to_numpy(float), source


def with_logged_prices(parts: Table, logs: Sequence[Table], findings: Findings) -> Table:
    """A part with no stock has no value to take a price from, but the log shows what it cost."""
    valued = next((each.header for each in parts.readings if each.how == _FROM_VALUE), "")
    unpriced = ~(parts["price"] > 0)
    lacks_column = not parts.has("price") and not candidates(side_of(parts), "price", PARTS)[1]
    exported = valued or lacks_column or "price" in parts.tentative
    if not (valued or (exported and unpriced.any())):
        return parts
    logged, source = _logged_prices(parts, logs)
    if valued and (apart := _far_apart(parts["price"], logged)).any():
        n = int(np.argmax(apart))
        findings.doubt(
            Doubt.PRICE_FROM_VALUE,
            f"{parts.origin}, {valued}: the prices that it gives differ from those in {source}, for "
            f"{some(parts['part'][apart])}. Which are right?",
            [
                Answer(
                    "Those of the log",
                    ("--column", f"{valued}=ignore"),
                    f"{parts['part'][n]} costs {logged[n]:,.6g}",
                )
            ],
            Answer("Those of the list", (), f"{parts['part'][n]} costs {parts['price'][n]:,.6g}"),
            file=parts.origin,
            header=valued,
        )
    if parts.dialect.unpriced == "free" or not (filled := unpriced & (logged > 0)).any():
        return parts
    names = list(parts["part"][filled])
    text = f"{parts.origin} has no price for {some(names)}, so it is taken from {source}"
    findings.warnings.append(noted("price-from-log", text, file=parts.origin, parts=names))
    readings = (
        parts.readings if parts.has("price") else (*parts.readings, Reading(source, "price", "from the log"))
    )
    return replace(parts.changed(price=np.where(filled, logged, parts["price"])), readings=readings)


def with_prices(parts: Table, findings: Findings) -> Table:
    """With --unpriced applied. A price that is still missing is an error."""
    price, rule = parts["price"], parts.dialect.unpriced
    if not parts.has("price") and np.isnan(price).all() and len(parts):
        found = some([each.header for each in parts.readings], 12)
        problem = f'{parts.origin}: the column "price" is missing (found: {found})'
        findings.errors.append(mapping_hint(problem, "price", parts))
        return parts.changed(price=np.ones(len(parts)))
    unpriced = ~(price > 0)
    if rule in ("skip", "median") and unpriced.any():
        if unpriced.all():
            findings.errors.append(
                f"{parts.origin}: no part has a price, so --unpriced {rule} leaves nothing to go by"
            )
            return parts.changed(price=np.ones(len(parts)))
        median, names = float(np.median(price[~unpriced])), parts["part"][unpriced]
        done = "left out" if rule == "skip" else f"given the median, {median:,.6g}"
        findings.warnings.append(
            Note(
                f"{parts.origin}: {count(len(names), 'part')} without a price, {done}: {some(names)}",
                Weight.FIRST,
            )
        )
        if rule == "median":
            return parts.changed(price=np.where(unpriced, median, price))
        return replace(
            without(parts, unpriced, "it has no price", findings),
            left_out={"part": parts.left_out.get("part", frozenset()) | set(names)},
        )
    settle = "; --unpriced median or --unpriced skip settles it"
    findings.errors += [
        f"{parts.at(n, 'price')}: blank, but required{settle}" for n in np.flatnonzero(np.isnan(price))
    ]
    return parts.changed(price=parts.filled("price", 1.0))
