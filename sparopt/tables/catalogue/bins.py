"""An export's rows for one part in several plants, bins or batches, made one."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Ints
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, InputError, Note, Weight, count, noted, with_answers, with_flag
from sparopt.tables import dialects
from sparopt.tables.accounting import without
from sparopt.tables.catalogue.fields import PENDING
from sparopt.tables.doubts import Doubt
from sparopt.tables.layout.column_contents import Holds, dated_columns, holds
from sparopt.tables.layout.suggestions import log_answers
from sparopt.tables.schema import Kind
from sparopt.tables.table import Table, side_of

LEVELS = ("min", "max", "current_min", "current_max")
_OF_A_BIN = ("on_hand", "row_value", "row_units", PENDING)
_OF_A_PLANT = (*LEVELS, "on_order", "demand_per_year")  # Each of its bins repeats these.
_BEYOND_CHANCE = 3


def place_columns(table: Table) -> dict[str, Array]:
    """Return the columns that say where a row's stock is, by their headers. That of the site comes first."""
    side = side_of(table)
    places = {table.header(name): table[name] for name in ("site", "bin") if table.given(name).any()}
    for header in side.cells:
        counts_stock = dialects.is_field(header, "pending_stock", "unusable_stock", "total_stock")
        placing = dialects.says(header, "likely_site", "likely_bin")
        placing = placing or dialects.is_field(header, "perhaps_plant")
        if (
            placing
            and not counts_stock
            and holds(side, header) in (Holds.TEXT, Holds.WHOLE_NUMBERS, Holds.COUNTER)
        ):
            places[header] = side.labels(header, table)
    return places


def _plants(table: Table) -> Array:
    """Return each row's plant or storeroom, which has levels of its own. A bin or a batch has none."""
    if table.given("site").any():
        return table["site"]
    side = side_of(table)
    named = [
        header
        for header in side.cells
        if dialects.says(header, "likely_site") and not dialects.says(header, "likely_bin")
    ]
    return side.labels(named[0], table) if named else table["site"]


def added_up(table: Table, by_plant: bool, findings: Findings) -> Table:
    """Return one row for each part, or for each part and plant.

    Stock adds up, and so do the plants' levels, which each bin repeats. The rest is the first row's.
    """
    key = pair_codes(table["part"], table["site"]) if by_plant else pd.factorize(table["part"])[0]
    if key.max(initial=-1) == len(table) - 1 or _is_standard(table):
        return table
    places = place_columns(table)
    side = side_of(table)
    side.uses |= {header: "tells places apart" for header in places if header in side.unused}
    if places:
        placed = np.logical_or.reduce([labels != "" for labels in places.values()])
        table = without(table, ~not_subtotals(table, placed), "a subtotal", findings)
    table = _without_repeats(table, findings)
    if not places or _has_own_demand(table):
        _refuse_repeats(table)
    if not places:
        return table
    _ask_of_repeated_stock(table, findings)
    return _summed(table, by_plant, findings)


def _has_own_demand(table: Table) -> bool:
    """Whether the rows of a part at one plant differ in their demand. Each then counts, and they add up."""
    if "demand_per_year" not in table.columns:
        return False
    demand = pd.Series(table["demand_per_year"]).groupby(pair_codes(table["part"], _plants(table)))
    return bool((demand.nunique() > 1).any())


def _is_standard(table: Table) -> bool:
    """Return whether a table has only the standard columns.

    A repeated key is then a slip, which is named later.
    """
    exported = table.tentative - {"site", *_OF_A_PLANT} or side_of(table).cells
    return not exported and (table.spec.name != "parts" or not table.given("site").any())


def _place_codes(table: Table) -> Ints:
    """Number each row's part and place."""
    codes = pd.factorize(table["part"])[0]
    for labels in place_columns(table).values():
        codes = pair_codes(codes, labels)
    return np.asarray(codes, np.int64)


def _without_repeats(table: Table, findings: Findings) -> Table:
    """Drop the rows that only repeat a part's figures at one place.

    If any such rows differ in their stock, something else tells them apart, and then they all add up.
    """
    if table.has("history") or table.has("quantity"):  # Each row may have its own use, or its own fit.
        return table
    place = _place_codes(table)
    figures = pd.DataFrame(
        {name: table[name] for name in table.columns if table.given(name).any() and name != "name"}
    )
    repeats = figures.assign(place=place).duplicated().to_numpy()
    if not repeats.any() or (~repeats).sum() > place.max() + 1:
        return table
    text = f"{table.origin}: rows that only repeat a part's figures count once ({repeats.sum():,} left out)"
    findings.warnings.append(noted("repeated-rows", text, file=table.origin))
    return without(table, repeats, "it repeats an earlier row's figures", findings)


def _first_repeat(table: Table, key: Ints) -> Note | None:
    """Return the problem that some rows repeat their key, or None if none does."""
    repeats = np.flatnonzero(pd.Series(key).duplicated())
    if not len(repeats):
        return None
    second = repeats[0]
    first_row = int(table.rows[np.argmax(key == key[second])])
    text = f'"{table["part"][second]}" is a duplicate of row {first_row}'
    if len(repeats) > 1:
        text += f", one of {len(repeats):,}"
    return table.at(second, "part").note("duplicate", text, first_row=first_row)


def _telling(table: Table, key: Ints, headers: list[str]) -> list[str]:
    """Return those of the unread columns that tell some rows with one key apart."""
    return [
        header
        for header in headers
        if pair_codes(key, side_of(table).labels(header, table)).max() > key.max()
    ]


def refuse_log(table: Table) -> None:
    """Refuse a list with no demand whose parts repeat on different dates.

    It is a log with an unknown date column.
    """
    key = _place_codes(table)
    side = side_of(table)
    problem = _first_repeat(table, key)
    dates = _telling(table, key, dated_columns(side)) if problem else []
    if not dates:
        return
    if len(dates) > 1:
        text = f"{problem}. Which column dates its rows?"
        raise InputError(with_answers("duplicate", text, log_answers(side, dates), file=table.origin))
    text = f"{problem}; if the rows are a log, give"
    rule = f"{dates[0]}=period"
    raise InputError(with_flag(text, "--column", rule, code="duplicate", file=table.origin, header=dates[0]))


def _refuse_repeats(table: Table) -> None:
    """Refuse rows of one part and place that differ, with each flag that might resolve it."""
    key = _place_codes(table)
    side = side_of(table)
    problem = _first_repeat(table, key)
    if not problem:
        return
    answers = []
    labelled = [header for header in side.unused if holds(side, header) in (Holds.TEXT, Holds.WHOLE_NUMBERS)]
    for header in _telling(table, key, labelled)[:3]:
        for column, label in (("site", "the plant"), ("bin", "a bin, and its figures add up")):
            answers.append(
                Answer(f'"{header}" is {label}', ("--column", f"{header}={column}"), side.sample(header))
            )
    if table.spec.name == "parts" and table.has("demand_per_year"):
        answers += log_answers(side, _telling(table, key, dated_columns(side)))
    for header in _telling(table, key, labelled)[:1] if table.has("history") else ():
        kinds = list(dict.fromkeys(side.labels(header, table)))[:4]
        answers += [
            Answer(f'Only the rows of "{kind}" count', ("--where", f"{header}={kind}")) for kind in kinds
        ]
    if answers:
        problem = with_answers(
            "duplicate", f"{problem}. What tells its rows apart?", answers, file=table.origin
        )
    if answers or table.given("site").any():
        raise InputError(problem)


def _ask_of_repeated_stock(table: Table, findings: Findings) -> None:
    """Ask if every bin of a part shows the same stock.

    An export by bin may give the plant's whole stock in each of them.
    """
    stock = (
        pd.Series(table["on_hand"])
        .groupby(pair_codes(table["part"], _plants(table)))
        .agg(["min", "max", "size"])
    )
    shared = stock[(stock["size"] > 1) & (stock["max"] > 1)]
    if len(shared) < _BEYOND_CHANCE or (shared["min"] != shared["max"]).any():
        return
    plants = _plants(table)
    bins = [header for header, labels in place_columns(table).items() if not np.array_equal(labels, plants)]
    flags = tuple(word for header in bins for word in ("--column", f"{table.spec.name}:{header}=ignore"))
    findings.doubt(
        Doubt.REPEATED_STOCK,
        f"{table.origin}, {table.header('on_hand')}: every bin of a part shows the same stock. Is that the "
        "part's whole stock?",
        [Answer("Yes, count it once", flags, f"{stock['max'].sum():,.10g} units")],
        Answer("No, add the bins up", (), f"{np.nansum(table['on_hand']):,.10g} units"),
        file=table.origin,
        header=table.header("on_hand"),
    )


def _summed(rows: Table, by_plant: bool, findings: Findings) -> Table:
    """Add up the rows of each part, or of each part and plant, and warn of what was done."""
    within = pair_codes(rows["part"], _plants(rows))
    key = within if by_plant else pd.factorize(rows["part"])[0]
    if "price_unit" in rows.columns and rows.has("price"):  # A price and its unit must come from one row.
        rows = rows.changed(price_unit=np.where(rows.given("price"), rows.filled("price_unit", 1.0), np.nan))
    of_plants = [name for name in _OF_A_PLANT if name in rows.columns]
    repeated = [name for name in of_plants if name != "demand_per_year" or not _has_own_demand(rows)]
    once = {
        name: np.where(pd.Series(within).where(rows.given(name)).duplicated(), np.nan, rows[name])
        for name in repeated
    }
    whole = rows.changed(**once).summed([*_OF_A_BIN, *of_plants], key=key)
    if len(whole) == len(rows):
        return whole
    text = f"{rows.origin}: a part's rows for several places or batches are added up"
    if rows.given("on_hand").any():
        text += f", to {np.nansum(whole['on_hand']):,.0f} units on hand in all"
    summed = [rows.header(name) for name in repeated if (np.bincount(key, ~np.isnan(once[name])) > 1).any()]
    if summed:
        text += f"; so are the plants' {' and '.join(summed)}"
    findings.warnings.append(noted("added-up", text, file=rows.origin))
    for column in rows.spec.columns:
        added = column.name in (*_OF_A_BIN, *of_plants) and column.name not in repeated
        if (
            not added
            and column.name not in ("price_unit", "name", "site", "bin")
            and rows.given(column.name).any()
        ):
            _warn_if_unlike(rows, column.name, within if column.name in of_plants else key, findings)
    return whole


def _warn_if_unlike(rows: Table, name: str, group: Ints, findings: Findings) -> None:
    """Warn if the rows of a group differ in a column, of which only the first value is used."""
    given = np.flatnonzero(rows.given(name))
    values = (rows[name] / rows.filled("price_unit", 1.0) if name == "price" else rows[name])[given]
    _, first, codes = np.unique(group[given], return_index=True, return_inverse=True)
    kept = values[first][codes]
    is_text = rows.spec.column(name).kind is Kind.TEXT
    unlike = np.flatnonzero(values != kept if is_text else ~np.isclose(values, kept))
    if not len(unlike):
        return
    example = unlike[0]
    parts = rows["part"][given]
    used, other = (f'"{value}"' if is_text else f"{value:,.6g}" for value in (kept[example], values[example]))
    used_row = rows.rows[given[first[codes[example]]]]
    text = (
        f"the rows of {count(len(set(parts[unlike])), 'part')} differ, and the first is used: "
        f"{parts[example]} has {name} {used} (row {used_row}), "
        f"not {other} (row {rows.rows[given[example]]}). --where keeps the rows of one place"
    )
    findings.warnings.append(
        rows.location(name).note("differs", text, Weight.CHANGES_ANSWER, part=parts[example])
    )


def not_subtotals(stock: Table, placed: Bools) -> Bools:
    """Return all but each row with no place that adds up the part's rows which have one."""
    if placed.all():
        return placed
    codes = pd.factorize(stock["part"])[0]
    units = np.nan_to_num(stock["on_hand"])
    rows = np.bincount(codes, placed)[codes]
    added = np.bincount(codes, units * placed)[codes]
    return np.asarray(placed | (rows == 0) | ~np.isclose(units, added))
