"""Synthetic models with rush supply and time windows, for the speed benchmark."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import AVAILABILITY

Tables = dict[str, pd.DataFrame]
Asked = tuple[Tables, dict[str, Any]]  # A model, and the keywords of its solve.
REGIONS = 8
VANS = 200
CARRIED = 0.1  # The share of the parts that each van has demand for.


def with_rush(fleet: Tables) -> Asked:
    """A fleet whose bases get a part overnight."""
    sites = fleet["sites"]
    below = sites["parent"].notna() & (sites["parent"] != "")
    rushed = sites.assign(emergency_transit_days=np.where(below, 1.0, np.nan))
    return fleet | {"sites": rushed}, {"rush": True, "site_availability": AVAILABILITY}


def with_emergencies(fleet: Tables) -> Asked:
    """The same fleet, whose depot can buy any part in a fifth of its usual time."""
    parts = fleet["parts"]
    usual = parts.reindex(columns=["repair_days", "lead_days"]).min(axis=1)
    bought = parts.assign(emergency_days=usual / 5, emergency_price=1.5 * parts["price"])
    return fleet | {"parts": bought}, {"rush": True, "site_availability": AVAILABILITY}


def with_windows(fleet: Tables) -> Asked:
    """The same fleet, with one window that ends within the transit time and one that passes it."""
    return fleet, {"within": ["4h=90%", "14d=98%"]}


def after_sales(parts: int, seed: int = 0) -> Tables:
    """A centre, regions and vans. Each region's vans must meet two windows, and get a part overnight."""
    rng = np.random.default_rng(seed)
    names = np.array([f"part{number}" for number in range(parts)])
    regions = [f"region{number}" for number in range(REGIONS)]
    vans = np.array([f"van{number}" for number in range(VANS)])
    sites = [{"site": "centre"}]
    sites += [{"site": region, "parent": "centre", "transit_days": 5} for region in regions]
    overnight = {"transit_days": 3, "emergency_transit_days": 1, "rush_cost": 40}
    sites += [
        {"site": van, "parent": regions[number % REGIONS], **overnight} for number, van in enumerate(vans)
    ]
    part, van = np.nonzero(rng.random((parts, VANS)) < CARRIED)
    demand = rng.lognormal(0.0, 1.0, parts)[part] * rng.lognormal(0.0, 0.5, len(part))
    targets = [
        {"measure": "fill_rate", "site": region, "within_hours": hours, "value": share}
        for region in regions
        for hours, share in ((4, 0.9), (24, 0.98))
    ]
    catalogue = {
        "part": names,
        "price": rng.lognormal(5.0, 1.3, parts).round(2),
        "lead_days": rng.integers(14, 90, parts),
    }
    return {
        "parts": pd.DataFrame(catalogue),
        "sites": pd.DataFrame(sites),
        "demand": pd.DataFrame({"part": names[part], "site": vans[van], "demand_per_year": demand}),
        "targets": pd.DataFrame(targets),
    }


CASES: dict[str, Callable[[Tables], Asked]] = {
    "rush": with_rush,
    "emergency": with_emergencies,
    "windows": with_windows,
    "after-sales": lambda fleet: (after_sales(len(fleet["parts"]) // 2), {"rush": True}),
}
