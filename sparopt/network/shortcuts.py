"""Expands a plain parts list into the tables that it stands for, and checks every reference."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import Findings, Location, Weight, flag, noted, some
from sparopt.network.limits import MAX_NODES, MAX_PAIRS
from sparopt.network.planned import with_planned_sites
from sparopt.network.use import SHORTCUT_FLEET, YEARLY_COLUMNS
from sparopt.tables.references import among, positions, resolved, without_duplicates
from sparopt.tables.schema import FLEET, ONLY_SITE, SITES, STOCK, STRUCTURE, UNNAMED_SYSTEM
from sparopt.tables.settings import Settings
from sparopt.tables.table import Table
from sparopt.tables.values.text import says_none

_REDUNDANCY = ("required", "redundancy")


def complete_tables(given: dict[str, Table], settings: Settings, findings: Findings) -> dict[str, Table]:
    """Return tables with no unknown names and no duplicates, in which sites, fleet and structure are
    explicit.
    """
    tables = dict(given)
    tables["sites"] = _without_nones(tables["sites"], "pool", ())
    tables["parts"] = _without_nones(tables["parts"], "shop", tables["shops"]["shop"])
    parts = tables["parts"] = without_duplicates(tables["parts"], findings)
    if not len(parts):
        findings.errors.append(parts.location().note("no-parts", "there are no parts under the header"))
    sites = without_duplicates(tables["sites"], findings) if len(tables["sites"]) else _only_site()
    known = resolved(sites, "parent", sites["site"], "site", findings)
    parents = np.append(known["parent"], "")[positions(known["site"], sites["site"])]
    sites = tables["sites"] = sites.changed(parent=parents)
    if not len(tables["fleet"]):
        tables["fleet"] = _stand_in_fleet(tables, settings, findings)
    elif "systems" in settings.numbers or "hours_per_year" in settings.numbers:
        text = "--systems and --hours-per-year are not used, as there is a fleet table"
        findings.warn("unused-rule", text, flags=["--systems", "--hours-per-year"])
    if tables["fleet"].origin != SHORTCUT_FLEET:
        _warn_of_idle_use(settings, len(tables["fleet"]) > 0, findings)
    if parts.given("on_hand").any():
        tables["stock"] = _stock_from_parts(parts, tables["stock"], sites, findings)
    systems = np.unique(tables["fleet"]["system"])
    _check_pairs(tables, findings)
    if not len(tables["structure"]):
        tables["structure"] = _structure_from_parts(parts, systems, findings)
        if len(systems) and not any(len(tables[name]) for name in ("structure", "demand", "history")):
            _check_quantities(parts, findings)
    elif parts.given("quantity").any() or parts.given("parent").any():
        text = "quantity and parent are not used, as there is a structure table"
        findings.warnings.append(
            parts.location().note("ignored-column", text, columns=["quantity", "parent"])
        )
    _warn_of_unplaced_redundancy(parts, tables["structure"], len(given["structure"]) > 0, findings)
    if len(sites) == 1:
        tables["shops"] = tables["shops"].changed(site=tables["shops"].filled("site", sites["site"][0]))
    tables["planned"] = with_planned_sites(tables["planned"], sites, findings)
    for row in np.flatnonzero(positions(parts["part"], tables["fleet"]["system"]) >= 0):
        name = tables["fleet"]["system"][row]
        text = f'"{name}" is also a part; rename one'
        findings.errors.append(tables["fleet"].at(row, "system").note("system-is-a-part", text, system=name))
    owners = np.unique(np.concatenate([parts["part"], systems]))
    what = "part or system" if len(systems) else "part (give a fleet table, or --systems, for a system)"
    tables["structure"] = resolved(tables["structure"], "parent", owners, what, findings, parts.numeric_names)
    if len(systems):
        tables["programme"] = resolved(tables["programme"], "system", systems, "system", findings)
    for name, table in tables.items():
        if name not in ("parts", "sites", "overrides"):  # An override's unknown name is no error.
            for column, home in (("part", parts), ("site", sites)):
                if column in table.columns:
                    table = resolved(table, column, home[column], column, findings, home.numeric_names)
            tables[name] = without_duplicates(table, findings)
    if not len(systems):
        _warn_of_fleetless(tables, findings)
    return tables


def _warn_of_idle_use(settings: Settings, has_fleet: bool, findings: Findings) -> None:
    why = "there is a fleet table; give it that column" if has_fleet else "there is no fleet"
    for name in YEARLY_COLUMNS.values():
        if name in settings.numbers:
            text = f"{flag(name)} is not used, as {why}"
            findings.warnings.append(noted("yearly-use-not-used", text, Weight.CHANGES_ANSWER, column=name))


def _without_nones(table: Table, column: str, names: Iterable[str]) -> Table:
    """Blank the labels such as "none" in a column, unless they are among these `names`."""
    blank = says_none(table[column]) & ~among(table[column], np.array([*names], dtype=object))
    return table.changed(**{column: np.where(blank, "", table[column])})


def _warn_of_unplaced_redundancy(parts: Table, structure: Table, own_table: bool, findings: Findings) -> None:
    for column in _REDUNDANCY:
        idle = parts.given(column) & (own_table | ~among(parts["part"], structure["part"]))
        if idle.any():
            why = "it belongs in the structure table" if own_table else "it needs a fleet and a quantity"
            names = list(parts["part"][idle])
            text = f"not used for {some(names)}; {why}"
            findings.warnings.append(
                parts.location(column).note("ignored-cells", text, Weight.CHANGES_ANSWER, parts=names)
            )


def _warn_of_fleetless(tables: dict[str, Table], findings: Findings) -> None:
    """Warn of the columns that need a fleet.

    With no fleet, a rate per hour serves only within an assembly, or beside recorded hours.
    """
    parts = tables["parts"]
    structure = tables["structure"]
    history = tables["history"]
    timed = among(parts["part"], history["part"][history.given("hours")]) & ~(parts["demand_per_year"] > 0)
    serving = [structure["part"], structure["parent"], tables["failure_times"]["part"]]
    idle = ~timed & ~among(parts["part"], np.concatenate(serving))
    unused = [
        name for name in ("mtbf_hours", "failures_per_million_hours") if (parts.given(name) & idle).any()
    ]
    if parts.given("mttr_hours").any():
        unused.append("mttr_hours")
    if unused:
        where = Location(parts.origin, some([parts.header(name) for name in unused]))
        text = "not used, as there is no fleet; give --systems N --hours-per-year H, or a fleet table"
        findings.warnings.append(where.note("ignored-column", text, columns=unused))


def _check_pairs(tables: dict[str, Table], findings: Findings) -> None:
    """Refuse too many pairs of a part and a fleet row, before they are made."""
    parts = tables["parts"]
    structure = tables["structure"] if len(tables["structure"]) else tables["parts"]
    linked = int(among(structure["parent"], parts["part"]).sum())
    pairs = (len(parts) + linked) * len(tables["fleet"])
    # With no structure table, every part is fitted in every row, and so each pair is as good as a node.
    limit = MAX_PAIRS if len(tables["structure"]) else MAX_NODES
    if pairs > limit:
        text = f"{pairs:,} pairs of a part and a fleet row pass the limit of {limit:,}; split the model"
        findings.errors.append(noted("too-many-pairs", text, pairs=pairs, limit=limit))
    if pairs > limit or not len(parts) or not len(tables["sites"]):
        findings.raise_errors()


def _only_site() -> Table:
    return Table.of(SITES, site=[ONLY_SITE])


def _stand_in_fleet(tables: dict[str, Table], settings: Settings, findings: Findings) -> Table:
    """Return the fleet table that --systems and --hours-per-year stand for."""
    count = settings.numbers.get("systems")
    hours = settings.numbers.get("hours_per_year")
    if count is None and hours is None:
        return tables["fleet"]
    if count is None or hours is None:
        text = "--systems and --hours-per-year go together; give both"
        findings.error("missing-flag", text, flag="--systems" if count is None else "--hours-per-year")
    if len(tables["sites"]) > 1:
        findings.error(
            "bad-flag", "--systems is for a model with one site; give a fleet table", flag="--systems"
        )
    parts = tables["parts"]
    named = sorted({*tables["structure"]["parent"], *parts["parent"]} - {*parts["part"], ""})
    # A lone unknown parent is the system, unless blank parents already stand for it.
    unnamed = not len(tables["structure"]) and not parts.given("parent").all()
    return Table.of(
        FLEET,
        SHORTCUT_FLEET,
        site=tables["sites"]["site"][:1],
        system=[named[0] if len(named) == 1 and not unnamed else UNNAMED_SYSTEM],
        count=[count or 0],
        hours_per_year=[hours or 0],
        **{name: [settings.numbers.get(name, np.nan)] for name in YEARLY_COLUMNS.values()},
    )


def _stock_from_parts(parts: Table, stock: Table, sites: Table, findings: Findings) -> Table:
    if len(stock) or len(sites) > 1:
        why = "there is a stock table" if len(stock) else "there are several sites; give a stock table"
        findings.warnings.append(
            parts.location("on_hand").note("ignored-column", f"not used, as {why}", Weight.CHANGES_ANSWER)
        )
        return stock
    site = np.repeat(sites["site"], len(parts))
    stock = Table.of(STOCK, parts.origin, part=parts["part"], site=site, on_hand=parts["on_hand"])
    return replace(stock, rows=parts.rows, readings=parts.readings)


def _rated(parts: Table) -> Bools:
    return parts.given("mtbf_hours") | parts.given("failures_per_million_hours")


def _structure_from_parts(parts: Table, systems: np.ndarray, findings: Findings) -> Table:
    counted = parts.given("quantity") | parts.given("quantity_per_system")
    fitted = np.flatnonzero(~parts.given("parent") & (counted | among(parts["part"], parts["parent"])))
    stranded = _rated(parts) & counted & ~parts.given("parent") & ~parts.given("demand_per_year")
    if not len(systems) and stranded.any():
        names = list(parts["part"][stranded])
        text = (
            f"there is no fleet to fit {some(names)} to; give --systems N --hours-per-year H, "
            "or a fleet table"
        )
        findings.errors.append(parts.at(np.argmax(stranded), "quantity").note("no-fleet", text, parts=names))
    inside = np.flatnonzero(parts.given("parent"))
    rows = np.concatenate([inside, np.repeat(fitted, len(systems))])
    structure = Table.of(
        STRUCTURE,
        parts.origin,
        parent=np.concatenate([parts["parent"][inside], np.tile(systems, len(fitted))]),
        **{name: parts[name][rows] for name in ("part", "quantity", "quantity_per_system", *_REDUNDANCY)},
    )
    return replace(
        structure,
        rows=parts.rows[rows],
        readings=parts.readings,
        numeric_names=parts.numeric_names,
        tentative=parts.tentative & {*_REDUNDANCY},
    )


def _check_quantities(parts: Table, findings: Findings) -> None:
    """Refuse a list with failure rates but nothing fitted, as any target would be met at no cost."""
    rated = _rated(parts)
    if rated.any() and not parts.given("demand_per_year").any():
        text = (
            "blank for every part, so none is fitted to the fleet; give the units in one system, "
            "or a structure table"
        )
        findings.errors.append(parts.at(np.argmax(rated), "quantity").note("nothing-fitted", text))
