"""Which of a list's columns are today's stock, and where that stock is."""

from dataclasses import replace

import numpy as np

from sparopt.errors import Findings, Note, count, noted, some, typed, with_flag
from sparopt.tables.accounting import without
from sparopt.tables.catalogue.bins import LEVELS, not_subtotals
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.references import among, matched
from sparopt.tables.schema import STOCK, Kind
from sparopt.tables.table import Table

Tables = dict[str, Table]


def without_unplaced_levels(tables: Tables, findings: Findings) -> Table:
    """Min and Max in a parts list are today's levels only where they can mean nothing else."""
    parts = tables["parts"]
    alone = len(tables["sites"]) < 2 and not len(tables["stock"])
    why = "there is a stock table" if len(tables["stock"]) else "there are several sites; give a stock table"
    for column in ("current_min", "current_max"):
        header = parts.header(column)
        vague = split_words(header)[0] in ("min", "max", "minimum", "maximum") and column in parts.tentative
        if parts.given(column).any() and not alone and (vague or len(tables["sites"]) > 1):
            findings.warnings.append(Note(f"{parts.origin}, {header}: not used, as {why}"))
            parts = parts.reread(column, "", "ignored")
    return parts


def with_quantity_as_stock(parts: Table, alone: bool, findings: Findings) -> Table:
    """In a model with no fleet and no structure, Qty is the stock on hand if nothing else gives that."""
    quantity, header = parts["quantity"][parts.given("quantity")], parts.header("quantity")
    if parts.given("parent").any() or not len(quantity):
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
        return parts.reread("quantity", "on_hand", "as there is no fleet")
    text = (
        f"{parts.origin}, {header}: not used, as there is no fleet to fit parts to. "
        "If it is the stock on hand, give"
    )
    findings.warnings.append(Note(with_flag(text, "--column", f"{header}=on_hand")))
    return parts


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
    return without(stock, ~listed, "its part is not in the parts list", findings)


def at_one_site(stock: Table, sites: Table) -> bool:
    """Whether the stock's own plants and bins are all the model's only site."""
    named = len(sites) and "site" not in stock.tentative and stock.has("site")
    return len(sites) < 2 and not named


def stock_at_one_site(stock: Table, only: str, plant: str, findings: Findings) -> Table:
    """A model with one site holds the stock of every plant. `plant` names the only one, if there is one."""
    foreign = [name for name in dict.fromkeys(stock["site"]) if name not in ("", only)]
    if foreign and foreign != [plant]:
        text = f"{stock.origin}: the model has no site {some(foreign)}, so stock there is pooled"
        findings.warnings.append(noted("pooled", text, file=stock.origin, sites=foreign))
    stock = without(stock, ~not_subtotals(stock, stock.given("site")), "a subtotal", findings)
    stock = stock.changed(site=np.full(len(stock), only, object))
    return stock.summed(["on_hand", "on_order", *LEVELS]) if foreign else stock


def stock_of_parts_list(parts: Table, site: str) -> tuple[Table, Table]:
    """The list without its stock on hand, and that as a stock table."""
    stock = Table.of(
        STOCK,
        parts.origin,
        part=parts["part"],
        site=np.full(len(parts), site, object),
        on_hand=parts["on_hand"],
    )
    readings = tuple(each for each in parts.readings if each.column == "on_hand")
    stock = replace(stock, rows=parts.rows, readings=readings, tentative=parts.tentative & {"on_hand"})
    others = tuple(each for each in parts.readings if each.column != "on_hand")
    return replace(parts.blanked("on_hand"), readings=others), stock.take(stock.given("on_hand"))
