"""An export by part and plant, as a model with a site for each plant."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Ints
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, InputError, Weight, noted, some, with_flag
from sparopt.tables import dialects
from sparopt.tables.catalogue.bins import place_columns
from sparopt.tables.doubts import Doubt
from sparopt.tables.layout.column_contents import Holds, holds
from sparopt.tables.merging import merged
from sparopt.tables.references import among, matched, positions, spellings
from sparopt.tables.schema import DEMAND, ONLY_SITE, SITES, STOCK, SUPPLY, TableSpec
from sparopt.tables.table import FILE, Table, side_of
from sparopt.tables.values.headers import understand

Files = Mapping[str, Sequence[Table]]
_STOCKED = ("on_hand", "on_order", "current_min", "current_max")
_LOTS = ("order_quantity", "min_order", "order_multiple")
_LABELS = (Holds.TEXT, Holds.WHOLE_NUMBERS)
_COST_RATES = ("holding_rate", "order_cost", "shortage_cost")
_LISTS = ("parts", "stock", "supply")


def names_in(tables: Sequence[Table], column: str = "site") -> Array:
    """Return the names in a column of these tables, each under the first of its spellings."""
    names = (name for table in tables for name in table.names(column) if name)
    return np.array([alike[0] for alike in spellings(names).values()], object)


def with_plant_column(table: Table, known: Array) -> Table:
    """Return a list with its `site` taken from whichever column of places names most of the known sites."""
    best = ""
    most = 0
    if not len(known):
        return table
    places = {header: matched(labels, known, None) for header, labels in place_columns(table).items()}
    for header, labels in places.items():
        shared = int(among(known, pd.unique(labels)).sum())
        if shared > most:
            best = header
            most = shared
    if not most:
        return table
    if best in side_of(table).cells:
        side_of(table).uses[best] = "the site"
    if best != table.header("site") and table.given("site").any():
        table = table.changed(bin=pair_codes(table["site"], table["bin"]).astype(str).astype(object))
    return table.changed(site=places[best])


def with_listed_plants(log: Table, lists: Sequence[Table], findings: Findings) -> Table:
    """Take a log's sites from an unread column that the parts list or the stock has too, or ask
    whether to.
    """
    side = side_of(log)
    if len(names_in([log])) > 1 or log.instructions.plants == "pooled":
        return log
    for header in side.cells:
        if (
            dialects.says(header, "likely_bin")
            or header in side.uses
            or not _lists_places(header, log, lists)
        ):
            continue
        if dialects.says(header, "likely_site"):
            side.uses[header] = "the site"
            return log.changed(site=side.labels(header, log))
        findings.doubt(
            Doubt.PLANTS,
            f"{log.origin}, {header}: the list has a row for each part and {header}. Is that a plant?",
            [Answer("Yes, each keeps its own stock", ("--column", f"{header}=site"), side.sample(header))],
            Answer("No, plan them as one store", ()),
            file=log.origin,
            header=header,
        )
    return log


def _lists_places(header: str, log: Table, lists: Sequence[Table]) -> bool:
    """Whether a list has this header too, with the same few labels, and repeats its parts under them."""
    for table in lists:
        if header == table.header("site"):
            listed = table["site"]
        elif header in side_of(table).cells:
            listed = side_of(table).labels(header, table)
        else:
            continue
        names = set(listed) - {""}
        logged = set(side_of(log).texts(header))
        repeats = pair_codes(table["part"], listed).max(initial=-1) >= len(set(table["part"]))
        if (
            repeats
            and len(names & logged) > 1
            and 2 * len(names) <= len(table)
            and holds(side_of(log), header) in _LABELS
        ):
            return True
    return False


def find_plants(files: Files, used_at: Array, one_site: str, findings: Findings) -> Array:
    """Return the plants that are to be sites, or none. `used_at` has the sites that the demand is known by.

    `one_site` says why the model must have a single site, if it must.
    """
    parts = files["parts"]
    choice = files["parts"][0].instructions.plants
    listed = names_in([table for name in _LISTS for table in files[name]])
    if any(table.given("demand_per_year").any() and table.given("site").any() for table in parts):
        used_at = np.array(list(dict.fromkeys([*used_at, *names_in(parts)])), object)
    plants = np.array(list(dict.fromkeys([*listed, *used_at])), object)
    agree = among(used_at, listed).any() or (choice == "separate" and len(used_at))
    if choice == "pooled" or len(plants) < 2 or not agree:
        if choice == "separate" and not len(used_at):
            raise InputError(
                noted("no-plants", "--plants separate: no column says at which plant the demand is")
            )
        return plants[:0]
    why = one_site or _why_one_site(files, plants)
    if why:
        text = f"the plants {some(plants)} are pooled into one site, as {why}"
        if choice == "separate":
            raise InputError(noted("no-plants", f"--plants separate cannot be used, as {why}"))
        findings.warnings.append(noted("pooled", text, Weight.CHANGES_ANSWER, sites=list(plants)))
        return plants[:0]
    _warn_of_one_sided(files, listed, used_at, findings)
    return plants


def _why_one_site(files: Files, plants: Array) -> str:
    """Return why the plants cannot be sites of their own, or blank if they can."""
    for name, tables in files.items():
        for table in tables:
            if (
                "site" in table.columns
                and (table["site"] == ONLY_SITE).any()
                and (ONLY_SITE not in plants or name not in (*_LISTS, "history"))
            ):
                return f'{table.origin} names the site "{ONLY_SITE}"'
    for table in files["stock"]:
        if len(table) and set(table["site"]) <= {"", ONLY_SITE}:
            return f"{table.origin} names no plant"
    for table in files["parts"]:
        if table.given("demand_per_year").any() and not table.given("site").any():
            return f"{table.origin} gives the demand of all plants together"
    if any(len(table) and not table.given("site").any() for table in files["history"]):
        return "a file of the history names no plant"
    return ""


def _warn_of_one_sided(files: Files, listed: Array, used_at: Array, findings: Findings) -> None:
    """Warn of the plants that only the lists or only the history has.

    Each export may have been made for other plants.
    """
    idle = listed[~among(listed, used_at)]
    if files["history"] and len(idle):
        text = (
            f"{files['history'][0].origin} has no demand at {some(idle)}, which is taken to have used nothing"
        )
        findings.warn("idle-plants", text, Weight.CHANGES_ANSWER, sites=list(idle))
    unlisted = used_at[~among(used_at, listed)]
    if len(listed) and len(unlisted):
        text = f"no list has a row for {some(unlisted)}, which has demand and is taken to own nothing"
        findings.warnings.append(noted("unlisted-plants", text, Weight.CHANGES_ANSWER, sites=list(unlisted)))


def refuse_unknown_plants(table: Table, sites: Table) -> None:
    """Refuse a list that has a plant which the sites table lacks."""
    names = names_in([table])
    unknown = ~among(names, sites["site"])
    if unknown.any():
        header = table.header("site")
        text = f"{table.origin}, {header}: {sites.origin} has no site {some(names[unknown])}. Add it, or give"
        rule = f"{header}={','.join(names[~unknown])}"
        raise InputError(
            with_flag(text, "--where", rule, code="unknown-site", file=table.origin, header=header)
        )


def sites_table(plants: Array, like: Table) -> Table:
    return replace(Table.of(SITES, like.origin, site=plants), numeric_names=like.numeric_names)


def _drawn_from(rows: Table, spec: TableSpec, names: Sequence[str]) -> Table:
    """Return a table of some columns of a list by plant. Messages about it name the list's own cells."""
    table = Table.of(
        spec, rows.origin, part=rows["part"], site=rows["site"], **{name: rows[name] for name in names}
    )
    if FILE in rows.columns:
        table = table.changed(**{FILE: rows[FILE]})
    return replace(
        table,
        rows=rows.rows,
        readings=tuple(reading for reading in rows.readings if reading.column in names),
        numeric_names=rows.numeric_names,
        tentative=rows.tentative & {*names},
        instructions=rows.instructions,
        system=rows.system,
    )


def with_sites(rows: Table, findings: Findings) -> Table:
    """Return the rows that name a site. Any other must not have stock or demand, as it could be anywhere."""
    unplaced = ~rows.given("site")
    if not unplaced.any():
        return rows
    figures = [name for name in (*_STOCKED, "min", "max", "demand_per_year") if name in rows.columns]
    findings.errors += [
        rows.at(row, "site").note("bad-cell", "blank, but the model has several sites")
        for row in np.flatnonzero(unplaced & np.logical_or.reduce([rows[name] > 0 for name in figures]))
    ]
    return rows.take(~unplaced)


def split_by_plant(rows: Table, findings: Findings) -> dict[str, Table]:
    """Return a list with a row for each part and plant, as the tables parts, supply, stock and demand."""
    placed = with_sites(rows, findings)
    tables = {
        "supply": _drawn_from(
            _with_rates_that_differ(_with_prices_that_differ(placed)),
            SUPPLY,
            ["lead_days", *_LOTS, "group", "price", *_COST_RATES],
        ),
        "stock": _drawn_from(placed, STOCK, _STOCKED),
        "demand": _drawn_from(placed, DEMAND, ["demand_per_year"]).take(placed.given("demand_per_year")),
    }
    tables["stock"] = tables["stock"].take(np.logical_or.reduce([placed.given(name) for name in _STOCKED]))
    # Those that parts keeps are shown there.
    own = tuple(reading for reading in tables["supply"].readings if reading.column in _LOTS)
    tables["supply"] = replace(tables["supply"], readings=own)
    return tables | {"parts": _one_row_each(rows, findings)}


def _with_prices_that_differ(rows: Table) -> Table:
    """Keep the prices only of the parts whose plants differ in them.

    A plant that holds none of a part may value it at 0, which is no price.
    """
    prices = pd.Series(rows["price"]).where(lambda price: price > 0)
    by_part = prices.groupby(rows.coded("part").codes)
    differing = ~np.isclose(by_part.transform("min"), by_part.transform("max"), equal_nan=True)
    return rows.changed(price=np.where(differing, prices.fillna(by_part.transform("mean")), np.nan))


def _with_rates_that_differ(rows: Table) -> Table:
    """Keep each cost rate only for the parts whose plants differ in it."""
    part = rows.coded("part").codes
    for name in _COST_RATES:
        if rows.given(name).any():
            differing = pd.Series(rows[name]).groupby(part).transform("nunique").to_numpy() > 1
            rows = rows.changed(**{name: np.where(differing, rows[name], np.nan)})
    return rows


def _one_row_each(rows: Table, findings: Findings) -> Table:
    """Return a list by plant with one row for each part.

    A part has its plants' mean price. Their longest lead time serves a plant that gives none.
    """
    moved = (*_STOCKED, *_LOTS, "demand_per_year")
    part, names = rows.coded("part")
    prices = pd.Series(rows["price"])
    price = prices.where(prices > 0).groupby(part).transform("mean").fillna(prices).to_numpy()
    longest = pd.Series(rows["lead_days"]).groupby(part).transform("max").to_numpy()
    rows = rows.changed(price=price, lead_days=longest).blanked(*moved, "site", "bin")
    for column in rows.spec.columns:
        if (
            column.name in ("part", "name", "group", "price", "lead_days", *_COST_RATES)
            or not rows.given(column.name).any()
        ):
            continue
        values = pd.Series(rows[column.name]).where(rows.given(column.name))
        differing = values.groupby(part).nunique().loc[lambda kinds: kinds > 1]
        if len(differing):
            header = rows.header(column.name)
            listed = some(names[differing.index])
            text = f"{rows.origin}, {header}: it cannot differ by plant, so {listed} has its first row's"
            findings.warnings.append(
                noted("differs", text, Weight.CHANGES_ANSWER, file=rows.origin, header=header)
            )
    readings = tuple(reading for reading in rows.readings if reading.column not in moved)
    return replace(rows.summed([]), readings=readings, tentative=rows.tentative - {*moved})


def supply_in_stock(stock: Table) -> Table:
    """Return the pairs that an export of stock lists, with any lead times and lots that it has
    beside them.
    """
    side = side_of(stock)
    supply = _drawn_from(stock, SUPPLY, [])
    for header in side.unused:
        meaning = understand(header, SUPPLY, stock.instructions.mapping)
        if not meaning or meaning.unit_missing or meaning.column.name not in ("lead_days", *_LOTS):
            continue
        numbers = side.numbers(header, stock)
        if numbers is not None and not (numbers < 0).any():
            side.uses[header] = f"{meaning.column.name} in supply"
            supply = supply.changed(**{meaning.column.name: numbers * meaning.scale})
    return supply.take(supply.given("site"))


def supply_table(
    listed: Sequence[Table], used: Sequence[Table], parts: Table, sites: Array, findings: Findings
) -> Table:
    """Return a row for each pair that is listed or has demand. A later list's cells win."""
    known = pd.unique(np.array([*parts["part"], *parts.successors], object))

    def pair_numbers(table: Table) -> Ints:
        """Number each row's part and site. The number is -1 if either is unknown."""
        part, site = (
            positions(names, matched(table.names(column), names, None))[table.coded(column).codes]
            for column, names in (("part", known), ("site", sites))
        )
        return np.where((part >= 0) & (site >= 0), part * len(sites) + site, -1)

    def named(pairs: Ints) -> dict[str, Array]:
        return {"part": known[pairs // len(sites)], "site": sites[pairs % len(sites)]}

    numbers = [pair_numbers(table) for table in listed]
    tables = [
        table.take(own >= 0).changed(**named(own[own >= 0]))
        for table, own in zip(listed, numbers, strict=True)
    ]
    unlisted = np.setdiff1d(
        np.concatenate([[-1], *map(pair_numbers, used)]), np.concatenate([[-1], *numbers])
    )
    origin = (*listed, *used)[0].origin
    if len(unlisted) or not tables:
        tables.append(Table.of(SUPPLY, origin, **named(unlisted)))
    return replace(merged(tables, findings, later_wins=True), origin=origin)
