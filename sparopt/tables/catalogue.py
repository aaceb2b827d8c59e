"""A parts list as an ERP system keeps it: with stock beside each part, and prices that are 0 or per 100."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import divide
from sparopt.errors import Findings, Note, Weight, count, some, typed, with_flag
from sparopt.tables.headers import squash, words
from sparopt.tables.hints import mapping_hint
from sparopt.tables.references import among, matched
from sparopt.tables.schema import ABOUT_PARTS, HISTORY, ONLY_SITE, PARTS
from sparopt.tables.table import Reading, Table

Tables = dict[str, Table]


def parts_of_history(lone: Table, findings: Findings) -> Table:
    """The parts that a history names, each as its last row that says anything describes it."""
    lone = _with_unit_prices(lone.take(lone.given("part")), findings)
    described = [column.name for column in ABOUT_PARTS if lone.given(column.name).any()]
    frame = pd.DataFrame({name: lone[name] for name in ("part", *described)}).replace("", np.nan)
    groups = frame.groupby("part", sort=False)
    if varying := [
        lone.header(name) for name in described if name != "name" and (groups[name].nunique() > 1).any()
    ]:
        findings.warnings.append(
            f"{lone.origin}, {some(varying)}: a part's rows differ, and its last is used"
        )
    if "price" in described:  # A return or a free issue has a price of 0.
        frame["price"] = frame["price"].where((frame["price"] > 0) | (groups["price"].transform("max") == 0))
    last = frame.groupby("part", sort=False).last()
    columns = {
        name: last[name].fillna("") if lone[name].dtype == object else last[name] for name in described
    }
    return replace(
        Table.of(PARTS, lone.origin, part=last.index, **columns),
        rows=lone.rows[np.unique(pd.factorize(lone["part"])[0], return_index=True)[1]],
        readings=tuple(
            each for each in lone.readings if each.column in ("", "part", *(c.name for c in ABOUT_PARTS))
        ),
        numeric_names=lone.numeric_names,
        dialect=lone.dialect,
        tentative=lone.tentative,
    )


def _with_unit_prices(lone: Table, findings: Findings) -> Table:
    """A log's Cost may be the whole line's, which shows where one part's rows differ in quantity."""
    units = np.abs(lone["failures"])
    if not (priced := (lone["price"] > 0) & (units > 0)).any():
        return lone
    frame = pd.DataFrame(
        {"units": units, "line": lone["price"], "each": np.round(divide(lone["price"], units), 2)}
    )
    distinct = frame[priced].groupby(lone["part"][priced]).nunique().query("units > 1")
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
        vague = words(header)[0] in ("min", "max", "minimum", "maximum") and column in parts.tentative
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
    plain = header != "quantity" and words(header)[0] in ("qty", "quantity") and "per" not in words(header)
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


def with_prices(parts: Table, findings: Findings) -> Table:
    """Each price for one unit, with --unpriced applied."""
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
    stock = stock.changed(site=np.full(len(stock), only, object))
    return stock.summed(["on_hand", "min", "max", "current_min", "current_max"]) if foreign else stock
