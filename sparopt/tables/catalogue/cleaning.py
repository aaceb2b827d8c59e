"""A parts list as an ERP system keeps it: with stock beside each part, and prices that are 0 or per 100."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.errors import Findings, Note, Weight, count, some, typed, with_flag
from sparopt.tables.catalogue.bins import LEVELS, not_subtotals
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.history.calendars import dates_among
from sparopt.tables.history.periods import parse_period
from sparopt.tables.layout.suggestions import mapping_hint
from sparopt.tables.references import among, matched
from sparopt.tables.schema import ABOUT_PARTS, HISTORY, ONLY_SITE, PARTS, Kind
from sparopt.tables.table import Reading, Table

Tables = dict[str, Table]


def parts_of_history(lone: Table, findings: Findings) -> Table:
    """The parts that a history names, each as its latest row that says anything describes it."""
    named = lone.given("part") & ~_undated(lone)
    lone = _with_unit_prices(lone if named.all() else lone.take(named), findings)
    codes, names = pd.factorize(lone["part"])
    if squash(lone.header("on_hand")) == "curbal" and lone.has("movement_type"):
        text = f"{lone.origin}, {lone.header('on_hand')}: not used, as it is the balance before each movement"
        findings.warnings.append(Note(f"{text}; give today's with --table stock=FILE"))
        lone = _reread(lone, "on_hand", "", "ignored")
    described = [column.name for column in ABOUT_PARTS if lone.given(column.name).any()]
    known = {name: np.where(lone.given(name), lone[name], np.nan) for name in described}
    frame = pd.DataFrame(
        {name: pd.Series(values, dtype=values.dtype) for name, values in known.items()} | {"part": codes}
    )
    frame = frame.take(_in_order_of_time(lone)) if described else frame
    groups = frame.groupby("part")
    if varying := [
        lone.header(name)
        for name in described
        if name != "name" and lone.has(name) and (groups[name].nunique() > 1).any()
    ]:
        findings.warnings.append(
            f"{lone.origin}, {some(varying)}: a part's rows differ, and its latest is used"
        )
    if "price" in described:  # A return or a free issue has a price of 0.
        frame["price"] = frame["price"].where((frame["price"] > 0) | (groups["price"].transform("max") == 0))
    last = frame.groupby("part").last()
    columns = {
        name: last[name].fillna("") if lone[name].dtype == object else last[name] for name in described
    }
    return replace(
        Table.of(PARTS, lone.origin, part=names, **columns),
        rows=lone.rows[np.unique(codes, return_index=True)[1]],
        readings=tuple(
            each for each in lone.readings if each.column in ("", "part", *(c.name for c in ABOUT_PARTS))
        ),
        numeric_names=lone.numeric_names,
        dialect=lone.dialect,
        tentative=lone.tentative,
    )


def _undated(lone: Table) -> Bools:
    """Such as a subtotal, which names no part of its own."""
    return ~lone.given("period") & bool(lone.given("period").any())


def _in_order_of_time(lone: Table) -> Ints:
    """An export often starts with its newest row."""
    codes, labels = pd.factorize(lone["period"])
    dates = dates_among(labels, lone.origin, lone.dialect.dates)
    periods = [None if label in dates else parse_period(label) for label in labels]
    days = [
        dates[label].toordinal() if label in dates else period.days.start if period and period.dated else 0
        for label, period in zip(labels, periods, strict=True)
    ]
    return np.argsort(np.array(days, dtype=np.int64)[codes], kind="stable")


def _valued(table: Table, units: Floats, findings: Findings) -> Table:
    """Prices from the rows' values: each part's whole value over its units, or 0 where it has none."""
    value, codes = np.abs(table["row_value"]), pd.factorize(table["part"])[0]
    counted = (value > 0) & (units > 0)
    worth, number = (np.bincount(codes, np.where(counted, each, 0.0)) for each in (value, units))
    price = divide(np.asarray(worth, float), np.asarray(number, float))[codes]
    text = f"{table.origin}: there is no price, so it is {table.header('row_value')} over the row's units"
    findings.warnings.append(text)
    table = table.changed(row_value=table.filled("price", price), price_unit=np.full(len(table), np.nan))
    return _reread(table, "row_value", "price", "over the row's units")


def _with_unit_prices(lone: Table, findings: Findings) -> Table:
    """A log's Cost may be the whole line's, which shows where one part's rows differ in quantity."""
    units = np.abs(lone["failures"])
    if lone.has("row_value"):
        return _valued(lone, units if lone.has("failures") else np.ones(len(lone)), findings)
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


def history_alone(lone: Table) -> Table:
    names = {column.name for column in HISTORY.columns}
    return replace(
        lone,
        spec=HISTORY,
        columns={name: lone[name] for name in names},
        readings=tuple(each for each in lone.readings if each.column in ("", "history", *names)),
    )


def _reread(parts: Table, column: str, now: str, how: str) -> Table:
    readings = tuple(
        Reading(each.header, now, how) if each.column == column else each for each in parts.readings
    )
    moved = {now: parts[column]} if now else {}
    return replace(parts.changed(**moved, **{column: np.full(len(parts), np.nan)}), readings=readings)


def with_stock_columns(tables: Tables, has_fleet: bool, findings: Findings) -> Table:
    """Stock, Min, Max and Qty are today's stock and levels only where they can mean nothing else."""
    parts = tables["parts"]
    alone = len(tables["sites"]) < 2 and not len(tables["stock"])
    why = "there is a stock table" if len(tables["stock"]) else "there are several sites; give a stock table"
    for column in ("current_min", "current_max"):
        header = parts.header(column)
        vague = split_words(header)[0] in ("min", "max", "minimum", "maximum") and column in parts.tentative
        if parts.given(column).any() and not alone and (vague or len(tables["sites"]) > 1):
            findings.warnings.append(Note(f"{parts.origin}, {header}: not used, as {why}"))
            parts = _reread(parts, column, "", "ignored")
    quantity, header = parts["quantity"][parts.given("quantity")], parts.header("quantity")
    if has_fleet or len(tables["structure"]) or parts.given("parent").any() or not len(quantity):
        return parts
    rated = (parts.given("mtbf_hours") | parts.given("failures_per_million_hours")) & ~parts.given(
        "demand_per_year"
    )
    if (rated & parts.given("quantity")).any():  # These need a fleet, and are refused without one.
        return parts
    plain = (
        header != "quantity"
        and split_words(header)[0] in ("qty", "quantity")
        and "per" not in split_words(header)
    )
    if (
        plain
        and alone
        and squash(header) not in parts.dialect.mapping
        and not parts.has("on_hand")
        and not (quantity % 1).any()
    ):
        flag = typed("--column", f"{header}=ignore")
        findings.warnings.append(
            Note(
                f"{parts.origin}, {header}: with no fleet, "
                f"it is read as {quantity.sum():,.0f} units on hand; if it is not, give {flag}"
            )
        )
        return _reread(parts, "quantity", "on_hand", "as there is no fleet")
    text = (
        f"{parts.origin}, {header}: not used, as there is no fleet to fit parts to. "
        "If it is the stock on hand, give"
    )
    findings.warnings.append(Note(with_flag(text, "--column", f"{header}=on_hand")))
    return parts


def warn_of_unset_times(parts: Table, findings: Findings) -> None:
    """An ERP system writes 0 for a time that nobody has entered."""
    if (
        "lead_days" in parts.tentative
        and (unset := (parts["lead_days"] == 0) & ~parts.given("repair_days")).any()
    ):
        findings.warnings.append(
            Note(
                f"{parts.origin}, {parts.header('lead_days')}: 0 for {count(int(unset.sum()), 'part')}, "
                f"which then never run out and need no stock: {some(parts['part'][unset])}"
            )
        )


def with_prices(parts: Table, findings: Findings) -> Table:
    """Each price for one unit, with --unpriced applied."""
    if parts.has("row_value"):
        parts = _valued(parts, parts["on_hand"], findings)
    price, rule = parts["price"] / parts.filled("price_unit", 1.0), parts.dialect.unpriced
    parts = parts.changed(price=price, price_unit=np.full(len(parts), np.nan))
    if not parts.has("price") and np.isnan(price).all() and len(parts):
        findings.errors.append(
            mapping_hint(f'{parts.origin}: the column "price" is missing', "price", parts.ignored)
        )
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
            parts.take(~unpriced), left_out={"part": parts.left_out.get("part", frozenset()) | set(names)}
        )
    settle = "; --unpriced median or --unpriced skip settles it"
    findings.errors += [
        f"{parts.at(n, 'price')}: blank, but required{settle}" for n in np.flatnonzero(np.isnan(price))
    ]
    return parts.changed(price=parts.filled("price", 1.0))


def without_left_out(tables: Tables) -> Tables:
    """Parts and sites that --where or --unpriced left out take their rows in the other tables along."""
    tables = dict(tables)
    for home, key, columns in (("parts", "part", ("part", "parent")), ("sites", "site", ("site",))):
        gone = np.array([*tables[home].left_out.get(key, ())], dtype=object)
        known, numeric = np.concatenate([tables[home][key], gone]), tables[home].numeric_names
        for name in tables.keys() - {"parts", "sites", "history"} if len(gone) else ():
            for column in filter(tables[name].columns.__contains__, columns):
                names = matched(tables[name][column], known, numeric | tables[name].numeric_names)
                tables[name] = tables[name].take(~among(names, gone))
    return tables


def in_whole_units(table: Table, findings: Findings) -> Table:
    # Rounding would change a redundancy, so `required` is refused where it is used.
    counts = {c.name for c in table.spec.columns if c.kind is Kind.COUNT} - {"required"}
    for name in sorted(table.tentative & counts):
        whole = np.maximum(np.floor(table[name] + 1e-9), 0.0)
        if (odd := np.abs(whole - table[name]) > 1e-9).any():
            findings.warnings.append(
                f"{table.origin}, row {some(table.rows[odd])}, {table.header(name)}: "
                "taken as the whole units in it, or as 0 if it is negative"
            )
        table = table.changed(**{name: whole})
    return table


def stock_of_listed_parts(stock: Table, parts: Table, findings: Findings) -> Table:
    """An export of stock covers the whole store, and may write 4001 as 000000000000004001."""
    if not stock.tentative & {"part", "on_hand"}:
        return stock
    known = np.array([*parts["part"], *parts.left_out.get("part", ())], dtype=object)
    stock = stock.changed(part=matched(stock["part"], known, None))
    if (listed := among(stock["part"], known)).all() or not listed.any():
        return stock
    names = dict.fromkeys(stock["part"][~listed])
    findings.warnings.append(
        Note(
            f"{stock.origin}: {count(len(names), 'part')} that {parts.origin} lacks, with "
            f"{np.nansum(stock['on_hand'][~listed]):,.0f} units, left out: {some(names)}"
        )
    )
    return stock.take(listed)


def stock_at_one_site(stock: Table, sites: Table, findings: Findings) -> Table:
    """An export names its own plants and bins. A model with one site holds them all."""
    only = sites["site"][0] if len(sites) else ONLY_SITE
    if (
        len(sites) > 1
        or not len(stock)
        or (len(sites) and "site" not in stock.tentative and stock.has("site"))
    ):
        return stock
    if foreign := [name for name in dict.fromkeys(stock["site"]) if name not in ("", only)]:
        findings.warnings.append(
            f"{stock.origin}: the model has no site {some(foreign)}, so stock there is pooled"
        )
    stock = stock.take(not_subtotals(stock, stock.given("site")))
    stock = stock.changed(site=np.full(len(stock), only, object))
    return stock.summed(["on_hand", *LEVELS]) if foreign else stock
