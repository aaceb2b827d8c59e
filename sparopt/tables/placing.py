"""Which sites a model has, and at which of them each row of its lists belongs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, Weight, noted
from sparopt.tables.catalogue import fields, indentures, plants, prices, stock
from sparopt.tables.catalogue.bins import added_up
from sparopt.tables.merging import merged
from sparopt.tables.references import among
from sparopt.tables.schema import ONLY_SITE
from sparopt.tables.table import Table

Tables = dict[str, Table]
Files = dict[str, list[Table]]  # By table. A history that is the whole model has no parts beside it.
_LISTS = ("parts", "stock")


class Placed(NamedTuple):
    tables: Tables
    lists_pairs: bool  # Whether an export says where each part is carried. `supply` then has those pairs.


def at_their_sites(
    tables: Tables, files: Files, used: Sequence[Table], systems: list[str], findings: Findings
) -> Placed:
    """Return the tables with the sites, the parts and the stock filled in.

    `used` has the logs' rows of demand.
    """
    sites = tables["sites"]
    known = sites["site"] if len(sites) > 1 else plants.names_in([*used, tables["demand"]])
    files = _with_plant_columns(files, known)
    if not len(sites):
        one_site = "--systems is for a model with one site" if systems and not len(tables["fleet"]) else ""
        found = plants.find_plants(files, known, one_site, findings)
        if len(found):
            sites = plants.sites_table(found, files["parts"][0])
            files = _with_plant_columns(files, found)  # One that has no demand may be spelt two ways too.
    by_plant = len(sites) > 1 and any(among(table["site"], sites["site"]).any() for table in files["parts"])
    tables = tables | {"sites": sites, "parts": _merged_parts(files["parts"], by_plant, sites, findings)}
    if indentures.has_shared_parts(tables["parts"]) and not by_plant and not len(tables["structure"]):
        tables["parts"], tables["structure"] = indentures.split_structure(tables["parts"], systems, findings)
    if len(sites) < 2:
        return Placed(_at_one_site(tables, files, known, findings), False)
    return _at_several_sites(tables, files, used, by_plant, findings)


def _with_plant_columns(files: Files, known: Array) -> Files:
    return files | {
        name: [plants.with_plant_column(table, known) for table in files[name]] for name in _LISTS
    }


def _at_several_sites(
    tables: Tables, files: Files, used: Sequence[Table], by_plant: bool, findings: Findings
) -> Placed:
    drawn = plants.split_by_plant(tables["parts"], findings) if by_plant else {"parts": tables["parts"]}
    tables = tables | {"parts": drawn["parts"]}
    stocks = [
        plants.with_sites(_stock_file(table, drawn["parts"], findings), findings) for table in files["stock"]
    ]
    from_export = not files["sites"]
    listed = [drawn["supply"]] if by_plant else []
    if used or by_plant or from_export:
        listed += [
            plants.supply_in_stock(table) for table in stocks if from_export or "site" in table.tentative
        ]
    lists_pairs = bool(listed or (from_export and used))
    if lists_pairs:
        supply = plants.supply_table(listed, used, drawn["parts"], tables["sites"]["site"], findings)
        tables["supply"] = merged([supply, *files["supply"]], findings, later_wins=True)
    if by_plant:
        stocks.insert(0, _yielding(drawn["stock"], stocks, findings))
        tables["demand"] = merged([drawn["demand"], *files["demand"]], findings)
    if stocks:
        tables["stock"] = merged([table for table in stocks if len(table)] or stocks[:1], findings)
    return Placed(tables, lists_pairs)


def _at_one_site(tables: Tables, files: Files, used_at: Array, findings: Findings) -> Tables:
    parts = tables["parts"]
    sites = tables["sites"]
    only = sites["site"][0] if len(sites) else ONLY_SITE
    listed = plants.names_in([*files["parts"], *files["stock"]])
    named = {*listed, *used_at} - {only}
    plant = named.pop() if len(named) == 1 else ""
    stocks = []
    for file in files["stock"]:
        table = _stock_file(file, parts, findings)
        if len(table) and stock.at_one_site(table, sites):
            table = stock.stock_at_one_site(table, only, plant, findings)
        stocks.append(table)
    only_limits = any(map(len, stocks)) and not any(table.has("on_hand") for table in stocks)
    if only_limits and parts.given("on_hand").any():
        parts, owned = stock.stock_of_parts_list(parts, only)
        stocks.append(owned)
    tables = tables | {"parts": replace(parts, plant=plant)}
    if stocks:
        tables["stock"] = merged(stocks, findings)
    if plant and not len(sites):  # A table may name the only site as the export does.
        for name in ("supply", "demand", "overrides") if plant in listed else ("overrides",):
            tables[name] = tables[name].changed(
                site=np.where(tables[name]["site"] == plant, only, tables[name]["site"])
            )
    return tables


def _merged_parts(lists: list[Table], by_plant: bool, sites: Table, findings: Findings) -> Table:
    """Merge the parts lists, once each has been reduced to a row for each part, or for each
    part and plant.
    """
    whole = []
    for table in lists:
        if by_plant:
            plants.refuse_unknown_plants(table, sites)
        if by_plant or not indentures.has_shared_parts(table):
            table = added_up(table, by_plant, findings)
        table = prices.with_own_prices(fields.with_pending_on_order(table), findings)
        whole.append(table if by_plant else table.blanked("site", "bin"))
    return merged(whole, findings)


def _stock_file(table: Table, parts: Table, findings: Findings) -> Table:
    table = fields.with_pending_on_order(added_up(table, True, findings))
    return stock.stock_of_listed_parts(table.blanked("bin"), parts, findings)


def _yielding(listed: Table, stocks: Sequence[Table], findings: Findings) -> Table:
    """Drop from a parts list's stock each column that a stock table gives too."""
    for column in ("on_hand", "current_min", "current_max"):
        giving = [table.origin for table in stocks if table.given(column).any()]
        if listed.given(column).any() and giving:
            header = listed.header(column)
            if listed.origin not in giving:  # Otherwise one file was given as both.
                text = f"{listed.origin}, {header}: not used, as there is a stock table"
                facts = {"file": listed.origin, "header": header}
                findings.warnings.append(noted("ignored-column", text, Weight.CHANGES_ANSWER, **facts))
            listed = listed.reread(column, "", "ignored")
            if column == "on_hand" and not listed.has("on_order"):  # Its stock in inspection goes along.
                listed = listed.blanked("on_order")
    return listed
