"""Turns a synthetic fleet into one that is run as real ones are. Each changes its tables in place."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.fleets import Tables

Rng = np.random.Generator


def _fitted(tables: Tables) -> pd.Series:
    return tables["parts"]["mtbf_hours"].notna()


def criticality(tables: Tables, rng: Rng) -> None:
    tables["parts"]["critical_fraction"] = rng.choice([1, 1, 0.7, 0.3, 0.05], len(tables["parts"]))


def redundancy(tables: Tables, rng: Rng) -> None:
    """Of every second part."""
    links = tables["structure"]
    chosen = links["parent"].isin(tables["fleet"]["system"]) & (np.arange(len(links)) % 2 == 0)
    needed = rng.integers(1, 4, len(links))
    links["required"] = np.where(chosen, needed, np.nan)
    links["quantity"] = np.where(chosen, needed + 1, links["quantity"])
    links["redundancy"] = np.where(chosen, rng.choice(["active", "standby"], len(links)), "")


def cannibalising(tables: Tables, rng: Rng) -> None:
    tables["structure"]["quantity"] = rng.choice([1, 1, 2], len(tables["structure"]))
    tables["settings"] = pd.DataFrame({"setting": ["cannibalise"], "value": ["yes"]})


def lower_lots(tables: Tables, rng: Rng) -> None:
    """Every part is reordered, 2 to 20 at a time at the depot and 1 to 6 at each other site."""
    parts = tables["parts"]
    parts["lead_days"] = parts.pop("repair_days")
    parts["order_quantity"] = rng.integers(2, 21, len(parts))
    tables["parts"] = parts.drop(columns=["scrap_fraction", "repair_fraction"], errors="ignore")
    tables.pop("repair", None)
    pairs = parts[["part"]].merge(tables["sites"].dropna(subset="parent")[["site"]], how="cross")
    tables["supply"] = pairs.assign(order_quantity=rng.integers(1, 7, len(pairs)))


def no_fault(tables: Tables, rng: Rng) -> None:
    parts = tables["parts"]
    parts["no_fault_fraction"] = rng.uniform(0.05, 0.5, len(parts))
    parts["test_days"] = rng.integers(2, 10, len(parts))


def life_limits(tables: Tables, rng: Rng) -> None:
    """Of every second part, at a half to one and a half of its mean life."""
    parts = tables["parts"]
    chosen = _fitted(tables) & (np.arange(len(parts)) % 2 == 0)
    parts["life_hours"] = np.ceil(parts["mtbf_hours"] * rng.uniform(0.5, 1.5, len(parts))).where(chosen)
    parts["weibull_shape"] = np.where(chosen, rng.uniform(1, 3, len(parts)), np.nan)


def shops(tables: Tables, rng: Rng) -> None:
    """At the depot, with loads of up to 85%. In a small fleet each serves one to eight parts."""
    parts, fleet, links = tables["parts"], tables["fleet"], tables["structure"]
    units = parts["part"].map(links.groupby("part")["quantity"].max())
    daily = units * (fleet["count"] @ fleet["hours_per_year"]) / parts["mtbf_hours"] / 365
    size = rng.choice([1, 2, 4, 8]) * max(len(parts) // 100, 1)
    parts["shop"] = ("shop" + (parts.index // size).astype(str)).where(_fitted(tables))
    parts["bench_days"] = parts["repair_days"] * rng.uniform(0.03, 0.2, len(parts))
    work = (daily * parts["bench_days"]).groupby(parts["shop"]).sum()
    repairers, load = np.floor(work / 0.85) + 1, rng.uniform(0.5, 0.85, len(work))
    parts["bench_days"] = np.minimum(
        parts["bench_days"] * parts["shop"].map(load * repairers / work), parts["repair_days"]
    )
    cv = rng.choice([0, 0.5, 1], len(work))
    tables["shops"] = pd.DataFrame({"site": "depot", "repairers": repairers, "bench_cv": cv}).reset_index()


def lending(tables: Tables, rng: Rng) -> None:
    """Among all the bases of each supplier."""
    sites = tables["sites"]
    bases = sites["site"].isin(tables["fleet"]["site"])
    sites["pool"] = sites["parent"].where(bases)
    sites["lateral_days"] = np.where(bases, rng.choice([0.5, 1, 2]), np.nan)


def routes(tables: Tables, rng: Rng) -> None:
    """Each part has a tree of its own: a fifth of its bases buy directly, and three tenths ask another."""
    parts = tables["parts"]
    parts["lead_days"] = parts["lead_days"].fillna(parts["repair_days"])
    bases = tables["fleet"]["site"].unique()
    rows = []
    for part in parts["part"]:
        order = rng.permutation(bases)
        for place, way in enumerate(rng.random(len(bases))):
            if way < 0.2:
                rows.append((part, order[place], "vendor", np.nan))
            elif way < 0.5 and place:
                rows.append((part, order[place], order[rng.integers(min(place, 2))], rng.integers(1, 6)))
    tables["supply"] = pd.DataFrame(rows, columns=["part", "site", "supplier", "transit_days"])


PRACTICES: dict[str, Callable[[Tables, Rng], None]] = {
    each.__name__.replace("_", "-"): each
    for each in (
        criticality,
        redundancy,
        cannibalising,
        no_fault,
        life_limits,
        shops,
        lending,
        routes,
        lower_lots,
    )
}
