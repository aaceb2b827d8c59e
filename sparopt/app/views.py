"""The library's results as plain data for the page."""

import math
from dataclasses import asdict
from typing import Any

import pandas as pd

import sparopt

View = dict[str, Any]
_FIGURES = (
    "status",
    "objective",
    "gap",
    "availability",
    "backorders",
    "effective_backorders",
    "fill_rate",
    "wait_hours",
    "change_cost",
)
_STOCK_COLUMNS = ("part", "site", "quantity", "buy", "pipeline", "backorders", "fill_rate", "rushed_per_year")
_WAYS = {"direct": "Bought by each site", "network": "Pooled"}


def cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return a table's rows, with None for the NaN and the infinity that JSON lacks."""
    shown = table.notna() & ~table.isin([math.inf, -math.inf])
    return list(table.astype(object).where(shown, None).to_numpy().tolist())


def records(table: pd.DataFrame) -> list[View]:
    return [dict(zip(table.columns, row, strict=True)) for row in cells(table)]


def finite(figures: View) -> View:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in figures.items()
    }


def figures(result: sparopt.Result) -> View:
    """Return those figures of a result that take no further solve."""
    return finite({name: getattr(result, name) for name in _FIGURES}) | {
        "cost": result.cost.total,
        "emergency_cost": result.cost.complementary,
        "purchase_cost": float(result.buy["cost"].sum()),
        "units_bought": int(result.buy["buy"].sum()),
        "units_held": int(result.plan["quantity"].sum()),
        "annual": result.annual and asdict(result.annual),
        "windows": records(result.windows),
        "rush": result.rush and asdict(result.rush),
        "fleet": records(result.groups[["site", "system", "count"]]),
    }


def _minimised(plan: View, is_charged: bool) -> tuple[str, float]:
    """Return the figure that a plan's gap is about, under the name of its line on the page."""
    if plan["objective"] in ("annual", "cost"):
        money = plan["annual"]["total"] if plan["objective"] == "annual" else plan["cost"]
        if is_charged:
            return "with_changes", money + plan["change_cost"]
        return plan["objective"], money
    name = "backorders" if plan["effective_backorders"] is None else "effective_backorders"
    return name, plan[name]


def difference(base: View, other: View) -> View | None:
    """Return the difference between the `figures` of two optimised plans, as far as their gaps show it.

    It is None if neither has a gap, as the plain difference is then exact.
    """
    if not (base["gap"] or other["gap"]):
        return None
    is_charged = bool(base.get("change_cost") or other.get("change_cost"))
    name, before = _minimised(base, is_charged)
    _, after = _minimised(other, is_charged)
    found = sparopt.Difference.between(before, base["gap"], after, other["gap"])
    return asdict(found.rounded()) | {"of": name, "is_clear": found.is_clear, "is_rough": found.is_rough}


def catalogue(model: sparopt.Model) -> pd.DataFrame:
    """Return each part's name and price."""
    parts = model.tables["parts"]
    prices = {name: node["price"] for name, node in model.structure.nodes.items() if "price" in node}
    return parts.filter(["part", "name"]).assign(price=parts["part"].map(prices))


def named(table: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each part's name beside its number, where the model has names."""
    if "name" not in parts or "name" in table:
        return table
    table = table.copy()
    names = table["part"].map(parts.set_index("part")["name"])
    table.insert(list(table).index("part") + 1, "name", names)
    return table


def network(model: sparopt.Model) -> list[View]:
    fleet = model.tables.get("fleet", pd.DataFrame(columns=["site", "count"]))
    systems = fleet.groupby("site")["count"].sum()
    graph = model.sites
    supplied = {site: {"parent": parent, **times} for parent, site, times in graph.edges(data=True)}
    return [{"site": site, "systems": int(systems.get(site, 0)), **supplied.get(site, {})} for site in graph]


def by_site(result: sparopt.Result, parts: pd.DataFrame) -> list[View]:
    stock = result.stock
    groups = result.groups
    price = stock.get("price", stock["part"].map(parts.set_index("part")["price"]))
    value = stock["quantity"] * price.astype(float)
    sites = stock.assign(value=value).groupby("site")[["quantity", "value"]].sum()
    up = (groups["availability"] * groups["count"]).groupby(groups["site"]).sum()
    return records(sites.assign(availability=up / groups.groupby("site")["count"].sum()).reset_index())


def _where_to_repair(choices: pd.DataFrame) -> pd.DataFrame:
    places = ["Discard" if place == "discard" else f"Echelon {place}" for place in choices["repair_at"]]
    return choices.assign(repair_at=places)


def plan_tables(result: sparopt.Result, parts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    stock = result.stock
    sums = stock.groupby("part", sort=False)[["quantity", "buy", "own_backorders"]].sum()
    whole = parts.merge(sums.reset_index(), on="part")
    paid = result.buy.set_index("part")["price"]  # It is the mean, where a price differs by site.
    whole["price"] = whole["part"].map(paid).fillna(whole["price"])
    whole.insert(len(whole.columns) - 1, "cost", whole["buy"] * whole["price"])
    tables = {
        "parts": whole.rename(columns={"own_backorders": "backorders"}),
        "stock": stock.filter(_STOCK_COLUMNS),
        "sourcing": result.sourcing.assign(via=result.sourcing["via"].map(_WAYS)),
        "moves": result.moves,
        "levels": result.levels,
        "choices": _where_to_repair(result.choices),
    }
    return {name: named(table, parts) for name, table in tables.items()}
