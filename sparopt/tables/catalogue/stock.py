"""Which of a list's columns are today's stock, and where that stock is."""

from dataclasses import replace

import numpy as np

from sparopt.errors import Findings, Note, Weight, count, noted, some, typed
from sparopt.tables.accounting import without
from sparopt.tables.catalogue.bins import LEVELS, not_subtotals
from sparopt.tables.dialects import split_words, squash
from sparopt.tables.references import among, matched
from sparopt.tables.schema import STOCK, Kind
from sparopt.tables.table import Table

Tables = dict[str, Table]


def without_unplaced_levels(tables: Tables, findings: Findings) -> Table:
    """Drop Min and Max from a parts list, unless they can only mean today's levels at the only site."""
    parts = tables["parts"]
    alone = len(tables["sites"]) < 2 and not len(tables["stock"])
    why = "there is a stock table" if len(tables["stock"]) else "there are several sites; give a stock table"
    for column in ("current_min", "current_max"):
        header = parts.header(column)
        vague = split_words(header)[0] in ("min", "max", "minimum", "maximum") and column in parts.tentative
        if parts.given(column).any() and not alone and (vague or len(tables["sites"]) > 1):
            findings.warnings.append(
                parts.location(column).note("ignored-column", f"not used, as {why}", Weight.CHANGES_ANSWER)
            )
            parts = parts.reread(column, "", "ignored")
    return parts


def with_quantity_as_stock(parts: Table, alone: bool, findings: Findings) -> Table:
    """Read Qty as the stock on hand, in a model with no fleet and no structure, if nothing else
    gives that.
    """
    quantity = parts["quantity"][parts.given("quantity")]
    header = parts.header("quantity")
    if parts.given("parent").any() or not len(quantity):
        return parts
    has_rate = parts.given("mtbf_hours") | parts.given("failures_per_million_hours")
    rated = has_rate & ~parts.given("demand_per_year")
    if (rated & parts.given("quantity")).any():  # These need a fleet, and are refused without one.
        return parts
    where = parts.location("quantity")
    plain = (
        header != "quantity"
        and split_words(header)[0] in ("qty", "quantity")
        and "per" not in split_words(header)
    )
    if (
        plain
        and alone
        and squash(header) not in parts.instructions.mapping
        and not parts.has("on_hand")
        and not (quantity % 1).any()
    ):
        undo = ("--column", f"{header}=ignore")
        text = (
            f"{where}: with no fleet, it is read as {quantity.sum():,.0f} units on hand; if it is not, "
            f"give {typed(*undo)}"
        )
        findings.warnings.append(Note(text, flags=undo, code="quantity-as-stock", fields=where.fields))
        return parts.reread("quantity", "on_hand", "as there is no fleet")
    advice = typed("--column", f"{header}=on_hand")
    text = f"not used, as there is no fleet to fit parts to. If it is the stock on hand, give {advice}"
    findings.warnings.append(where.note("ignored-column", text, Weight.CHANGES_ANSWER))
    return parts


def in_whole_units(table: Table, findings: Findings) -> Table:
    """Round down the counts that an export gives, and take negative ones as 0."""
    # Rounding would change a redundancy, so `required` is refused where it is used.
    counts = {column.name for column in table.spec.columns if column.kind is Kind.COUNT} - {"required"}
    for name in sorted(table.tentative & counts):
        whole = np.maximum(np.floor(table[name] + 1e-9), 0.0)
        odd = np.abs(whole - table[name]) > 1e-9
        if odd.any():
            text = "taken as the whole units in it, or as 0 if it is negative"
            findings.warnings.append(table.location(name, odd).note("whole-units", text))
        table = table.changed(**{name: whole})
    return table


def stock_of_listed_parts(stock: Table, parts: Table, findings: Findings) -> Table:
    """Keep only the stock of the parts in the list.

    An export of stock covers the whole store, and may write 4001 as 000000000000004001.
    """
    if not stock.tentative & {"part", "on_hand"}:
        return stock
    known = np.array([*parts["part"], *parts.left_out.get("part", ())], dtype=object)
    stock = stock.changed(part=matched(stock["part"], known, None))
    listed = among(stock["part"], known)
    if listed.all() or not listed.any():
        return stock
    names = dict.fromkeys(stock["part"][~listed])
    text = (
        f"{stock.origin}: {count(len(names), 'part')} that {parts.origin} lacks, with "
        f"{np.nansum(stock['on_hand'][~listed]):,.0f} units, left out: {some(names)}"
    )
    findings.warn("unlisted-parts", text, Weight.CHANGES_ANSWER, file=stock.origin, parts=list(names))
    return without(stock, ~listed, "its part is not in the parts list", findings)


def at_one_site(stock: Table, sites: Table) -> bool:
    """Return whether the stock's own plants and bins are all the model's only site."""
    named = len(sites) and "site" not in stock.tentative and stock.has("site")
    return len(sites) < 2 and not named


def stock_at_one_site(stock: Table, only: str, plant: str, findings: Findings) -> Table:
    """Move the stock of every plant to the model's `only` site.

    `plant` names the only plant, if there is one.
    """
    foreign = [name for name in dict.fromkeys(stock["site"]) if name not in ("", only)]
    if foreign and foreign != [plant]:
        text = f"{stock.origin}: the model has no site {some(foreign)}, so stock there is pooled"
        findings.warnings.append(noted("pooled", text, file=stock.origin, sites=foreign))
    stock = without(stock, ~not_subtotals(stock, stock.given("site")), "a subtotal", findings)
    stock = stock.changed(site=np.full(len(stock), only, object))
    return stock.summed(["on_hand", "on_order", *LEVELS]) if foreign else stock


def stock_of_parts_list(parts: Table, site: str) -> tuple[Table, Table]:
    """Return the list without its stock on hand, and that as a stock table."""
    stock = Table.of(
        STOCK,
        parts.origin,
        part=parts["part"],
        site=np.full(len(parts), site, object),
        on_hand=parts["on_hand"],
    )
    readings = tuple(reading for reading in parts.readings if reading.column == "on_hand")
    stock = replace(stock, rows=parts.rows, readings=readings, tentative=parts.tentative & {"on_hand"})
    others = tuple(reading for reading in parts.readings if reading.column != "on_hand")
    return replace(parts.blanked("on_hand"), readings=others), stock.take(stock.given("on_hand"))
