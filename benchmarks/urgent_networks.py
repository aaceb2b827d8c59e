"""Seeded small synthetic networks with rush supply or time windows, each with the keywords to solve it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.fleets import Tables
from benchmarks.practices import Rng

URGENT_CLASSES = (
    "rush",
    "emergency purchase",
    "windows",
    "windows, rush",
    "windows, lending",
    "windows, rush, lending",
    "emergency purchase, lending",
)
WINDOWS = ("4h", "1d", "3d", "1w")
_MOST_PARTS = 4  # The errors of many parts would hide each other.


class UrgentCase(NamedTuple):
    kind: str
    tables: Tables
    rush: bool
    within: dict[str, float]  # A share of 0 only has the window reported.
    targets: dict[str, Any]


def _spread(rng: Rng, low: float, high: float, count: int | None = None) -> Any:
    """Evenly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def _two_echelons(rng: Rng) -> Tables:
    count = int(rng.integers(1, _MOST_PARTS + 1))
    bases = [f"base{number}" for number in range(rng.choice([2, 3, 4, 6, 10, 20]))]
    parts = pd.DataFrame(
        {
            "part": [f"part{number}" for number in range(count)],
            "price": np.ceil(rng.lognormal(6.5, 1.0, count)),
            "lead_days": np.ceil(_spread(rng, 20, 150, count)),
        }
    )
    transit = np.ceil(_spread(rng, 2, 15) * rng.uniform(0.7, 1.3, len(bases)))
    sites = pd.DataFrame(
        {
            "site": ["depot", *bases],
            "parent": [None, *["depot"] * len(bases)],
            "transit_days": [np.nan, *transit],
        }
    )
    demand = parts[["part"]].merge(pd.DataFrame({"site": bases}), how="cross")
    rates = np.outer(_spread(rng, 1, 60, count), rng.lognormal(0.0, 0.5, len(bases)))
    return {"parts": parts, "sites": sites, "demand": demand.assign(demand_per_year=rates.ravel().round(2))}


def _three_echelons(tables: Tables, rng: Rng) -> None:
    sites = tables["sites"]
    hubs = ["hub0", "hub1"]
    sites.loc[1:, "parent"] = [hubs[number % 2] for number in range(len(sites) - 1)]
    above = pd.DataFrame({"site": hubs, "parent": "depot", "transit_days": rng.integers(4, 15, 2)})
    tables["sites"] = pd.concat([sites, above], ignore_index=True)


def _local_repair(tables: Tables, rng: Rng) -> None:
    parts = tables["parts"]
    parts["repair_days"] = parts.pop("lead_days")
    repair = tables["demand"][["part", "site"]]
    fraction = rng.uniform(0.2, 0.7, len(repair)).round(2)
    tables["repair"] = repair.assign(fraction=fraction, repair_days=rng.integers(3, 12, len(repair)))


def _assemblies(tables: Tables, rng: Rng) -> None:
    _local_repair(tables, rng)
    parts = tables["parts"]
    links = pd.DataFrame({"parent": parts["part"].repeat(2).to_numpy()})
    links["part"] = links["parent"] + np.tile(["a", "b"], len(parts))
    tables["structure"] = links.assign(share=rng.uniform(0.2, 0.5, len(links)).round(2))
    sub_parts = links[["part"]].assign(
        price=np.ceil(parts["price"].repeat(2).to_numpy() * rng.uniform(0.1, 0.4, len(links))),
        lead_days=rng.integers(20, 121, len(links)),
    )
    tables["parts"] = pd.concat([parts, sub_parts], ignore_index=True)


def _uncertain_rates(tables: Tables, rng: Rng) -> None:
    tables["parts"]["rate_cv"] = rng.uniform(0.1, 0.6, len(tables["parts"]))


def _lumpy(tables: Tables, rng: Rng) -> None:
    tables["parts"]["variance_to_mean"] = rng.uniform(1.2, 4, len(tables["parts"]))


def _depot_lots(tables: Tables, rng: Rng) -> None:
    """Each lot lasts from two weeks to half a year."""
    yearly = tables["demand"].groupby("part")["demand_per_year"].sum().to_numpy()
    tables["parts"]["order_quantity"] = np.ceil(1 + yearly * _spread(rng, 0.04, 0.5, len(yearly)))


def _long_transit(tables: Tables, rng: Rng) -> None:
    """The bases are about as far from the depot as that is from its vendor."""
    sites = tables["sites"]
    days = rng.uniform(15, 40)
    sites.loc[1:, "transit_days"] = np.ceil(days * rng.uniform(0.7, 1.3, len(sites) - 1))
    tables["parts"]["lead_days"] = np.ceil(days * rng.uniform(0.7, 2.0, len(tables["parts"])))


KINDS: dict[str, Callable[[Tables, Rng], None] | None] = {
    "two echelons": None,
    "three echelons": _three_echelons,
    "local repair": _local_repair,
    "assemblies": _assemblies,
    "uncertain rates": _uncertain_rates,
    "lumpy": _lumpy,
    "depot lots": _depot_lots,
    "long transit": _long_transit,
}


def _rush_shipments(tables: Tables, rng: Rng) -> None:
    sites = tables["sites"]
    is_base = sites["site"].str.startswith("base")
    sites["emergency_transit_days"] = np.where(is_base, rng.choice([0.5, 1.0, 1.0, 2.0]), np.nan)


def _emergency_purchases(tables: Tables, rng: Rng) -> None:
    parts = tables["parts"]
    parts["emergency_days"] = rng.integers(2, 11, len(parts))


def _pools(tables: Tables, rng: Rng) -> None:
    """The bases of each supplier lend to each other."""
    sites = tables["sites"]
    is_base = sites["site"].str.startswith("base")
    lends = is_base & (sites["parent"].map(sites["parent"][is_base].value_counts()) > 1)
    sites["pool"] = ("under " + sites["parent"]).where(lends)
    sites["lateral_days"] = np.where(lends, rng.choice([0.1, 0.5, 1.0, 2.0]), np.nan)


def _without_suppliers(tables: Tables) -> None:
    """The bases become plants in one pool, each of which buys or repairs for itself."""
    sites = tables["sites"]
    lateral_days = sites["lateral_days"].fillna(1.0)
    plants = sites[["site"]].assign(pool="plants", lateral_days=lateral_days)
    tables["sites"] = plants[sites["site"].str.startswith("base")]
    tables.pop("repair", None)


def _with_costs(tables: Tables, rng: Rng) -> None:
    """Rush is paid for over three years. Without that, a plan rushes freely."""
    parts = tables["parts"]
    sites = tables["sites"]
    tables["settings"] = pd.DataFrame({"setting": ["horizon_years"], "value": [3]})
    if "emergency_days" in parts:
        parts["emergency_price"] = parts["price"] * rng.uniform(1.1, 1.6, len(parts))
    if "emergency_transit_days" in sites:
        sites["rush_cost"] = np.where(sites["emergency_transit_days"].notna(), _spread(rng, 10, 100), np.nan)


def urgent_case(name: str, seed: int) -> UrgentCase:
    """The seeds take the kinds of network in turn.

    A depot that buys in lots never buys in an emergency. That class has both kinds of rush in its place.
    """
    rng = np.random.default_rng([seed, URGENT_CLASSES.index(name), 2])
    kind = list(KINDS)[seed % len(KINDS)]
    tables = _two_echelons(rng)
    buys = name.startswith("emergency purchase")
    if buys and kind == "depot lots":
        kind = "two echelons" if "lending" in name else "with rush"
    vary = KINDS.get(kind)
    if vary:
        vary(tables, rng)
    if buys:
        _emergency_purchases(tables, rng)
    if "rush" in name or kind == "with rush":
        _rush_shipments(tables, rng)
    if "lending" in name:
        _pools(tables, rng)
    if "lending" in name and buys:
        _without_suppliers(tables)
    rush = buys or "rush" in name
    if rush and rng.random() < 0.5:
        _with_costs(tables, rng)
    if "windows" not in name:
        return UrgentCase(kind, tables, rush, {}, {"fill_rate": rng.choice([0.8, 0.9, 0.95, 0.98])})
    within = dict.fromkeys(WINDOWS, 0.0)
    within[str(rng.choice(WINDOWS[:3]))] = float(rng.choice([0.9, 0.95, 0.98]))
    return UrgentCase(kind, tables, rush, within, {})
