"""From each file's typed table to the model's standard tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparopt.errors import Findings
from sparopt.tables import dialects
from sparopt.tables.catalogue import fields, indentures, plants, prices, stock
from sparopt.tables.catalogue.bins import refuse_log
from sparopt.tables.catalogue.from_history import history_alone, parts_of_history
from sparopt.tables.catalogue.replacements import with_replacements
from sparopt.tables.catalogue.side_column_doubts import (
    ask_of_side_columns,
    ask_of_stock_rows,
    warn_of_unread_stock,
)
from sparopt.tables.history.logs import Log, combined_history, read_logs
from sparopt.tables.history.matching import Places
from sparopt.tables.history.timelines import days_in_order
from sparopt.tables.hub import plants_with_fills, with_hub
from sparopt.tables.layout.parse import with_fills
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS
from sparopt.tables.merging import merged
from sparopt.tables.placing import Files, Tables, at_their_sites
from sparopt.tables.references import among, matched
from sparopt.tables.schema import MODEL_TABLES, UNNAMED_SYSTEM
from sparopt.tables.settings import Settings
from sparopt.tables.suppliers import without_firms
from sparopt.tables.table import FILE, OWN_LEVELS, Table


def assemble(parsed: Files, settings: Settings, findings: Findings) -> Tables:
    """Return every model table, which is empty if no file gives it."""
    files = _with_every_table(parsed)
    tables = {name: Table.of(spec) for name, spec in MODEL_TABLES.items()}
    for name in MODEL_TABLES:
        if files[name] and name not in ("parts", "stock", "history"):
            tables[name] = merged(files[name], findings)
    systems = _systems(tables["fleet"], settings)

    logs = read_logs(files["history"], [*files["parts"], *files["stock"]], findings)
    has_list = bool(files["parts"])
    if not has_list:
        files["parts"] = _parts_of_histories(files["wide"] or [log.table for log in logs], findings)
        logs = [log._replace(table=history_alone(log.table)) for log in logs]
    files["parts"] = [_parts_list(table, files, bool(systems), findings) for table in files["parts"]]
    files["stock"] = [_stock_list(table, findings) for table in files["stock"]]
    if has_list:
        logs = _beside_lists(logs, files, findings)
        files["history"] = [log.table for log in logs]

    tables, lists_pairs = at_their_sites(tables, files, [log.demand for log in logs], systems, findings)
    if has_list:
        tables["parts"] = prices.with_logged_prices(tables["parts"], files["history"], findings)
    tables = _tidied(tables, findings)
    if logs and len(tables["parts"]):
        places = Places(tables["parts"], tables["sites"], tables["supply"] if lists_pairs else None)
        tables["history"] = combined_history(logs, places, settings.numbers.get("period_days"), findings)
    tables["parts"] = replace(tables["parts"], system=_home_system(files))
    tables = _with_routes(tables, files, settings.texts.get("hub", ""), findings)
    return {name: _standard(table) for name, table in tables.items()}


def _with_routes(tables: Tables, files: Files, hub: str, findings: Findings) -> Tables:
    """Apply --hub, and leave out a supplier column that gives no routes."""
    sites = tables["sites"]
    names = np.array([*sites["site"], hub] if hub else sites["site"], object)
    supply = without_firms(tables["supply"], names, findings)
    if len(sites) and not files["sites"] and (hub or supply.given("supplier").any()):
        sites = plants_with_fills(sites, tables["parts"].instructions, findings)
    return tables | {"supply": supply, "sites": with_hub(sites, hub, findings) if hub else sites}


def _with_every_table(parsed: Files) -> Files:
    """Return the files with an entry for every table.

    A history with no rows is dropped. If it was the whole model, it leaves an empty parts list.
    """
    files = {name: parsed.get(name, []) for name in [*MODEL_TABLES, "wide"]}
    if not files["parts"] and not any(map(len, files["history"])):
        files["parts"] = [Table.of(MODEL_TABLES["parts"], table.origin) for table in files["history"]]
    files["history"] = [table for table in files["history"] if len(table)]
    return files


def _stock_list(table: Table, findings: Findings) -> Table:
    ask_of_stock_rows(table, findings)
    return fields.with_pending_stock(fields.with_standard_levels(table))


def _beside_lists(logs: list[Log], files: Files, findings: Findings) -> list[Log]:
    """Return the logs with the plants that the lists show them to have."""
    if not files["stock"] and not any(table.has("on_hand") for table in files["parts"]):
        warn_of_unread_stock(files["parts"][0], findings)
    lists = [*files["parts"], *files["stock"]]
    return [log._replace(table=plants.with_listed_plants(log.table, lists, findings)) for log in logs]


def _tidied(tables: Tables, findings: Findings) -> Tables:
    """Apply the steps that need all the tables: replaced parts, missing prices and whole units."""
    tables = tables | {"parts": stock.without_unplaced_levels(tables, findings)}
    tables = with_replacements(tables, findings)
    tables["parts"] = prices.with_prices(tables["parts"], findings)
    fields.warn_of_unset_times(tables["parts"], tables["supply"], findings)
    fields.warn_of_twins(tables["parts"], findings)
    tables = _without_left_out(tables)
    return {name: stock.in_whole_units(table, findings) for name, table in tables.items()}


def _parts_of_histories(files: Sequence[Table], findings: Findings) -> list[Table]:
    """Draw one parts list from histories. The file with the latest rows describes each part."""
    if len(files) > 1:
        files = sorted(files, key=lambda file: days_in_order(file).max(initial=0))
    lists = [parts_of_history(file, findings) for file in files]
    later = [
        listed.changed(price=np.where(listed["price"] > 0, listed["price"], np.nan)) for listed in lists[1:]
    ]
    parts = merged([lists[0], *later], findings, later_wins=True)
    if later:  # Its rows are no longer one file's.
        parts = replace(parts, side=lists[0].side and replace(lists[0].side, cells={}))
    return [with_fills(parts, parts.instructions, findings)]


def _home_system(files: Files) -> str:
    """Return the ERP system that the data came from.

    Where the files differ, the one that holds the levels.
    """
    named = (table.system for name in ("parts", "stock", "history") for table in files[name])
    return next((name for name in named if name and dialects.systems()[name].upload), "")


def _systems(fleet: Table, settings: Settings) -> list[str]:
    """Return the names of the types of system."""
    if len(fleet):
        return list(dict.fromkeys(fleet["system"]))
    return [UNNAMED_SYSTEM] if {"systems", "hours_per_year"} & settings.numbers.keys() else []


def _parts_list(parts: Table, files: Files, has_fleet: bool, findings: Findings) -> Table:
    """Return one file's list, with each field turned into the standard column that it means."""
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


def _without_left_out(tables: Tables) -> Tables:
    """Drop from the other tables the rows of the parts and sites that --where or --unpriced left out."""
    tables = dict(tables)
    for home, key, columns in (("parts", "part", ("part", "parent")), ("sites", "site", ("site",))):
        gone = np.array([*tables[home].left_out.get(key, ())], dtype=object)
        if not len(gone):
            continue
        known = np.concatenate([tables[home][key], gone])
        numeric = tables[home].numeric_names
        for name in tables.keys() - {"parts", "sites", "history"}:
            for column in columns:
                if column in tables[name].columns:
                    names = matched(tables[name][column], known, numeric | tables[name].numeric_names)
                    tables[name] = tables[name].take(~among(names, gone))
    return tables


def _standard(table: Table) -> Table:
    """Drop the columns that only served the reading, but keep each row's file and its own levels."""
    kept = (FILE, *OWN_LEVELS.values())
    columns = {name: values for name, values in table.columns.items() if name[0] != "_" or name in kept}
    return replace(table, columns=columns)
