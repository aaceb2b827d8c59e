"""From each file's typed table to the model's standard tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, Weight, noted
from sparopt.tables import dialects
from sparopt.tables.catalogue import fields, indentures, plants, prices, stock
from sparopt.tables.catalogue.bins import added_up, refuse_log
from sparopt.tables.catalogue.from_history import history_alone, parts_of_history
from sparopt.tables.catalogue.questions import ask_of_side_columns, ask_of_stock_rows, warn_of_unread_stock
from sparopt.tables.catalogue.replacements import with_replacements
from sparopt.tables.history.logs import Log, Places, read_logs, settle_history
from sparopt.tables.history.timelines import days_in_order
from sparopt.tables.layout.parse import with_fills
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS
from sparopt.tables.merging import merged
from sparopt.tables.references import among, matched
from sparopt.tables.schema import MODEL_TABLES, ONLY_SITE, UNNAMED_SYSTEM
from sparopt.tables.settings import Settings
from sparopt.tables.table import FILE, Table

Tables = dict[str, Table]
Files = dict[str, list[Table]]  # By table. A history that is the whole model has no parts beside it.
_LISTS = ("parts", "stock")


def assemble(files: Files, settings: Settings, findings: Findings) -> Tables:
    """Every model table, empty if nothing gives it."""
    files = {name: files.get(name, []) for name in [*MODEL_TABLES, "wide"]}
    if not files["parts"] and not any(map(len, files["history"])):
        files["parts"] = [Table.of(MODEL_TABLES["parts"], table.origin) for table in files["history"]]
    files["history"] = [table for table in files["history"] if len(table)]
    tables = {
        name: merged(files[name], findings)
        if files[name] and name not in (*_LISTS, "history")
        else Table.of(spec)
        for name, spec in MODEL_TABLES.items()
    }
    logs = read_logs(files["history"], [*files["parts"], *files["stock"]], findings)
    from_history = not files["parts"]
    if from_history:
        described = files["wide"] or [log.table for log in logs]
        files["parts"] = _parts_of_histories(described, findings)
        logs = [log._replace(table=history_alone(log.table)) for log in logs]
    systems = _systems(tables["fleet"], settings)
    files["parts"] = [_parts_list(table, files, bool(systems), findings) for table in files["parts"]]
    files["stock"] = [
        fields.with_pending_stock(fields.with_standard_levels(table)) for table in files["stock"]
    ]

    for table in files["stock"]:
        ask_of_stock_rows(table, findings)
    if not from_history:
        lists = [*files["parts"], *files["stock"]]
        logs = [log._replace(table=plants.with_listed_plants(log.table, lists, findings)) for log in logs]
        files["history"] = [log.table for log in logs]
    if not from_history and not files["stock"] and not any(table.has("on_hand") for table in files["parts"]):
        warn_of_unread_stock(files["parts"][0], findings)
    tables, carried = _at_their_sites(tables, files, logs, systems, findings)
    if not from_history:
        tables["parts"] = prices.with_logged_prices(tables["parts"], [log.table for log in logs], findings)
    tables["parts"] = stock.without_unplaced_levels(tables, findings)
    tables = with_replacements(tables, findings)
    tables["parts"] = prices.with_prices(tables["parts"], findings)
    fields.warn_of_unset_times(tables["parts"], tables["supply"], findings)
    fields.warn_of_twins(tables["parts"], findings)
    tables = _without_left_out(tables)
    tables = {name: stock.in_whole_units(table, findings) for name, table in tables.items()}
    if logs and len(tables["parts"]):
        places = Places(tables["parts"], tables["sites"], tables["supply"] if carried else None)
        tables["history"] = settle_history(logs, places, settings.numbers.get("period_days"), findings)
    tables["parts"] = replace(tables["parts"], system=_home_system(files))
    return {name: _standard(table) for name, table in tables.items()}


def _parts_of_histories(files: Sequence[Table], findings: Findings) -> list[Table]:
    """One list, in which the file with the latest rows describes each part."""
    lists = [
        parts_of_history(file, findings)
        for file in sorted(
            files, key=lambda file: days_in_order(file).max(initial=0) if len(files) > 1 else 0
        )
    ]
    later = [each.changed(price=np.where(each["price"] > 0, each["price"], np.nan)) for each in lists[1:]]
    parts = merged([lists[0], *later], findings, later_wins=True)
    if later:  # Its rows are no longer one file's.
        parts = replace(parts, side=lists[0].side and replace(lists[0].side, cells={}))
    return [with_fills(parts, parts.dialect, findings)]


def _home_system(files: Files) -> str:
    """The ERP system that the data came from. Where the files differ, the one that holds the levels."""
    named = (table.system for name in ("parts", "stock", "history") for table in files[name])
    return next((name for name in named if name and dialects.systems()[name].upload), "")


def _systems(fleet: Table, settings: Settings) -> list[str]:
    if len(fleet):
        return list(dict.fromkeys(fleet["system"]))
    return [UNNAMED_SYSTEM] if {"systems", "hours_per_year"} & settings.numbers.keys() else []


def _parts_list(parts: Table, files: Files, has_fleet: bool, findings: Findings) -> Table:
    """One file's list, with each field turned into the standard column that it means."""
    if not len(parts):
        return fields.with_pending_stock(parts)
    has_structure = any(map(len, files["structure"]))
    if not (files["history"] or files["demand"] or any(map(parts.has, (*DEMAND_COLUMNS, "on_hand")))):
        refuse_log(parts)
    parts = indentures.with_parents(parts, has_structure, findings)
    if not has_fleet and not has_structure:
        one_site = sum(map(len, files["sites"])) < 2 or bool(parts.given("site").any())
        parts = stock.with_quantity_as_stock(parts, one_site and not any(map(len, files["stock"])), findings)
    parts = fields.with_standard_levels(parts)
    parts = fields.with_packs(parts)
    parts = fields.with_whole_lead_times(parts)
    parts = fields.with_use_units(parts, findings)
    ask_of_side_columns(parts, findings)
    return prices.with_valued_units(fields.with_pending_stock(parts), findings)


def _at_their_sites(
    tables: Tables, files: Files, logs: list[Log], systems: list[str], findings: Findings
) -> tuple[Tables, bool]:
    """The tables with parts and stock among them; and whether an export says where each part is carried."""
    sites, used = tables["sites"], [log.demand for log in logs]
    known = sites["site"] if len(sites) > 1 else plants.names_in([*used, tables["demand"]])
    files = files | {
        name: [plants.with_plant_column(table, known) for table in files[name]] for name in _LISTS
    }
    if not len(sites):
        one_site = "--systems is for a model with one site" if systems and not len(tables["fleet"]) else ""
        if len(found := plants.find_plants(files, known, one_site, findings)):
            sites = plants.sites_table(found, files["parts"][0])
    tables = tables | {"sites": sites}
    if (
        len(sites) > 1 and not files["sites"]
    ):  # A plant that the demand does not name may be spelt two ways too.
        files |= {
            name: [plants.with_plant_column(table, sites["site"]) for table in files[name]] for name in _LISTS
        }
    by_plant = len(sites) > 1 and any(among(table["site"], sites["site"]).any() for table in files["parts"])
    rows = _merged_parts(files["parts"], by_plant, sites, findings)
    if indentures.has_shared_parts(rows) and not by_plant and not len(tables["structure"]):
        rows, tables["structure"] = indentures.split_structure(rows, systems, findings)
    if len(sites) < 2:
        return _at_one_site(tables, rows, files, known, findings), False
    drawn = plants.split_by_plant(rows, findings) if by_plant else {"parts": rows.blanked("site", "bin")}
    stocks = [_stock_file(table, drawn["parts"], True, findings) for table in files["stock"]]
    exports = [table for table in stocks if "site" in table.tentative or not len(files["sites"])]
    carried = bool(by_plant or exports or not files["sites"])
    if carried:
        listed = [drawn["supply"]] if by_plant else []
        listed += map(plants.supply_in_stock, exports)
        supply = (
            plants.supply_table(listed, used, drawn["parts"], sites["site"], findings)
            if listed or used
            else None
        )
        given = [table for table in (supply, tables["supply"]) if table is not None and len(table)]
        tables["supply"] = merged(given, findings, later_wins=True) if given else tables["supply"]
    tables["parts"] = drawn["parts"]
    if by_plant:
        stocks.insert(0, _yielding(drawn["stock"], stocks, findings))
        tables["demand"] = merged([drawn["demand"], *files["demand"]], findings)
    if stocks := [table for table in stocks if len(table)] or stocks[:1]:
        tables["stock"] = merged(stocks, findings)
    return tables, carried


def _merged_parts(lists: list[Table], by_plant: bool, sites: Table, findings: Findings) -> Table:
    whole = []
    for table in lists:
        if by_plant:
            plants.refuse_unknown_plants(table, sites)
        if by_plant or not indentures.has_shared_parts(table):
            table = added_up(table, by_plant, findings)
        table = prices.with_own_prices(fields.with_pending_on_order(table), findings)
        whole.append(table if by_plant else table.blanked("site", "bin"))
    return merged(whole, findings)


def _stock_file(table: Table, parts: Table, by_plant: bool, findings: Findings) -> Table:
    table = fields.with_pending_on_order(added_up(table, by_plant, findings))
    return stock.stock_of_listed_parts(table.blanked("bin"), parts, findings)


def _yielding(listed: Table, stocks: Sequence[Table], findings: Findings) -> Table:
    """What a parts list says of the stock yields to a stock table that says it too."""
    for column in ("on_hand", "current_min", "current_max"):
        if listed.given(column).any() and any(table.given(column).any() for table in stocks):
            header = listed.header(column)
            text = f"{listed.origin}, {header}: not used, as there is a stock table"
            findings.warnings.append(
                noted("ignored-column", text, Weight.CHANGES_ANSWER, file=listed.origin, header=header)
            )
            listed = listed.reread(column, "", "ignored")
            if column == "on_hand" and not listed.has("on_order"):  # Its stock in inspection goes along.
                listed = listed.blanked("on_order")
    return listed


def _at_one_site(tables: Tables, parts: Table, files: Files, used_at: Array, findings: Findings) -> Tables:
    sites = tables["sites"]
    only = sites["site"][0] if len(sites) else ONLY_SITE
    listed = plants.names_in([*files["parts"], *files["stock"]])
    named = {*listed, *used_at} - {only}
    plant = named.pop() if len(named) == 1 else ""
    stocks = []
    for table in files["stock"]:
        table = _stock_file(table, parts, True, findings)
        pooled = len(table) and stock.at_one_site(table, sites)
        stocks.append(stock.stock_at_one_site(table, only, plant, findings) if pooled else table)
    if (
        any(map(len, stocks))
        and parts.given("on_hand").any()
        and not any(each.has("on_hand") for each in stocks)
    ):
        parts, owned = stock.stock_of_parts_list(parts, only)
        stocks.append(owned)
    # A table may name the only site as the export does.
    renamed = {
        name: tables[name].changed(site=np.where(tables[name]["site"] == plant, only, tables[name]["site"]))
        for name in ("supply", "demand")
        if plant and not len(sites) and plant in listed
    }
    tables = tables | renamed | {"parts": replace(parts, plant=plant)}
    return tables | {"stock": merged(stocks, findings)} if stocks else tables


def _without_left_out(tables: Tables) -> Tables:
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


def _standard(table: Table) -> Table:
    """Without the columns that only served the reading. Messages still need each row's file."""
    columns = {name: values for name, values in table.columns.items() if name[0] != "_" or name == FILE}
    return replace(table, columns=columns)
