"""Seeded synthetic networks whose demand changes over time, or comes by age."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]
PARTS = 4
HOURS_A_YEAR = 2000
MONTHS = [f"2030-{month:02}" for month in range(1, 13)]
QUARTERS = [f"{year}-Q{quarter}" for year in (2030, 2031, 2032) for quarter in (1, 2, 3, 4)]
YEARS = [str(year) for year in range(2030, 2038)]


class Case(NamedTuple):
    tables: Tables
    targets: dict[str, float]


def _network(rng: np.random.Generator, echelons: int = 2) -> Tables:
    """Repairable parts at three or four bases, of which each has 4 to 16 systems."""
    bases = [f"base{number}" for number in range(rng.integers(3, 5))]
    hubs = ["hub0", "hub1"] if echelons == 3 else []
    sites = [("depot", None, np.nan)]
    sites += [(hub, "depot", rng.integers(5, 20)) for hub in hubs]
    sites += [
        (base, hubs[place % 2] if hubs else "depot", rng.integers(2, 15)) for place, base in enumerate(bases)
    ]
    parts = {
        "part": [f"P{number}" for number in range(PARTS)],
        "quantity": rng.integers(1, 3, PARTS),
        "price": rng.lognormal(8, 0.7, PARTS).round(),
        "mtbf_hours": rng.lognormal(8.3, 0.6, PARTS).round(),
        "repair_days": rng.integers(20, 100, PARTS),
        "repair_fraction": rng.choice([0, 0, 0.3], PARTS),
    }
    counts = rng.integers(4, 17, len(bases))
    return {
        "sites": pd.DataFrame(sites, columns=["site", "parent", "transit_days"]),
        "parts": pd.DataFrame(parts),
        "fleet": pd.DataFrame(
            {"site": bases, "system": "jet", "count": counts, "hours_per_year": HOURS_A_YEAR}
        ),
    }


def _add_sub_parts(rng: np.random.Generator, tables: Tables) -> None:
    """Each of the first two parts gets two sub-parts, which most of its repairs need."""
    parts = tables["parts"]
    links = [
        ("jet", part, quantity, np.nan)
        for part, quantity in zip(parts["part"], parts["quantity"], strict=True)
    ]
    sub_parts = []
    for assembly in parts[:2].itertuples():
        for letter in "ab":
            name = assembly.part + letter
            links.append((assembly.part, name, 1, rng.uniform(0.2, 0.5)))
            sub_parts.append(
                {"part": name, "price": assembly.price // 5, "repair_days": rng.integers(20, 90)}
            )
    tables["parts"] = pd.concat([parts.drop(columns="quantity"), pd.DataFrame(sub_parts)], ignore_index=True)
    tables["structure"] = pd.DataFrame(links, columns=["parent", "part", "quantity", "share"])


def _programme(tables: Tables, periods: list[str], use: object = 1.0, size: object = 1.0) -> None:
    """`use` and `size` are by period: the hours of one system and the systems, as shares of the fleet's."""
    years = 1 / 12 if periods == MONTHS else 1 / 4 if periods == QUARTERS else 1
    rows = []
    for base in tables["fleet"].itertuples():
        counts = np.maximum(np.round(base.count * np.broadcast_to(size, len(periods))), 1)
        hours = counts * HOURS_A_YEAR * years * np.asarray(use)
        rows.append(pd.DataFrame({"site": base.site, "period": periods, "hours": hours, "count": counts}))
    tables["programme"] = pd.concat(rows, ignore_index=True)


def _availability(rng: np.random.Generator) -> dict[str, float]:
    return {"availability": float(rng.choice([0.92, 0.95, 0.98]))}


def _surge(rng: np.random.Generator, echelons: int, assemblies: bool = False) -> Case:
    """From the third month, the hours are two to three times as many for two to four months."""
    tables = _network(rng, echelons)
    use = np.ones(len(MONTHS))
    use[2 : 2 + rng.integers(2, 5)] = rng.uniform(2, 3)
    _programme(tables, MONTHS, use)
    if assemblies:
        _add_sub_parts(rng, tables)
    return Case(tables, _availability(rng))


def _new_fleet(rng: np.random.Generator) -> Case:
    tables = _network(rng)
    _programme(tables, QUARTERS, size=np.minimum((np.arange(len(QUARTERS)) + 0.5) / rng.integers(3, 10), 1))
    return Case(tables, _availability(rng))


def _waves(rng: np.random.Generator, assemblies: bool = False) -> Case:
    """Three parts seldom fail, and have limits. The fleet is new, or each base's has one known age."""
    tables = _network(rng)
    parts = tables["parts"]
    limits = HOURS_A_YEAR * rng.uniform(2, 5, 3).round(1)
    parts.loc[:2, "life_hours"] = limits
    parts.loc[:2, "mtbf_hours"] = (limits * rng.uniform(2, 10, 3)).round()
    parts.loc[:2, "weibull_shape"] = rng.choice([1.0, 2.5], 3)
    if rng.random() < 0.5:
        _programme(tables, YEARS, size=np.minimum((np.arange(len(YEARS)) + 0.5) / rng.integers(1, 4), 1))
    else:
        tables["fleet"]["age_hours"] = (HOURS_A_YEAR * rng.uniform(0.5, 4, len(tables["fleet"]))).round()
        _programme(tables, YEARS, use=rng.uniform(0.8, 1.2, len(YEARS)))
    if assemblies:
        _add_sub_parts(rng, tables)
    return Case(tables, _availability(rng))


def _planned_work(rng: np.random.Generator) -> Case:
    """In eight campaigns, a base takes one part off some or all of its systems within a quarter."""
    tables = _network(rng)
    _programme(tables, QUARTERS)
    bases = tables["fleet"].sample(8, replace=True, random_state=rng)
    planned = {
        "part": rng.choice(tables["parts"]["part"], 8),
        "site": bases["site"].to_numpy(),
        "period": rng.choice(QUARTERS, 8, replace=False),
        "quantity": np.ceil(bases["count"].to_numpy() * rng.uniform(0.5, 1, 8)),
    }
    tables["planned"] = pd.DataFrame(planned)
    return Case(tables, _availability(rng))


def _last_buy(rng: np.random.Generator) -> Case:
    """The fleet shrinks. A consumable, and a part that is often scrapped, each have an early last buy."""
    tables = _network(rng)
    parts = tables["parts"]
    parts.loc[0, ["repair_days", "repair_fraction"]] = np.nan
    parts.loc[1, "scrap_fraction"] = 0.2
    parts.loc[:1, "lead_days"] = rng.integers(60, 200, 2)
    parts["last_buy"] = [*rng.choice(YEARS[1:4], 2), None, None]
    parts["support_until"] = [*rng.choice(YEARS[6:], 2), None, None]
    _programme(tables, YEARS, size=np.linspace(1, rng.uniform(0.4, 1), len(YEARS)))
    return Case(tables, _availability(rng))


def _in_a_shop(rng: np.random.Generator, case: Case, loads: tuple[float, float]) -> Case:
    """The depot repairs every part in one shop, which has a load in this range at the fleet table's rates."""
    tables = case.tables
    parts = tables["parts"]
    service = parts["mtbf_hours"]
    if "life_hours" in parts:
        service = np.fmin(service, parts["life_hours"])
    hours = tables["fleet"]["count"].sum() * HOURS_A_YEAR
    arrivals = hours * parts["quantity"] / service * (1 - parts["repair_fraction"]) / 365
    repairers = int(rng.choice([1, 2, 4]))
    bench = rng.uniform(0.5, 1.5, PARTS)
    parts["bench_days"] = bench * rng.uniform(*loads) * repairers / (arrivals @ bench)
    parts["repair_days"] = np.maximum(parts["repair_days"], np.ceil(parts["bench_days"]))
    parts["shop"] = "workshop"
    shop = {"shop": "workshop", "site": "depot", "repairers": repairers, "bench_cv": rng.choice([0, 0.5, 1])}
    tables["shops"] = pd.DataFrame([shop])
    return case


def _steady_limits(rng: np.random.Generator, shapes: tuple[float, ...]) -> Case:
    """Every part has a limit, in a fleet of random ages that has no programme."""
    tables = _network(rng)
    parts = tables["parts"]
    parts["life_hours"] = (parts["mtbf_hours"] * rng.uniform(0.2, 1.2, PARTS)).round()
    parts["weibull_shape"] = rng.choice(shapes, PARTS)
    return Case(tables, {"availability": float(rng.choice([0.99, 0.998]))})


CLASSES: dict[str, Callable[[np.random.Generator], Case]] = {
    "surge, two echelons": partial(_surge, echelons=2),
    "surge, three echelons": partial(_surge, echelons=3),
    "surge, assemblies": partial(_surge, echelons=2, assemblies=True),
    "new fleet": _new_fleet,
    "waves": _waves,
    "waves, assemblies": partial(_waves, assemblies=True),
    "planned work": _planned_work,
    "last buy": _last_buy,
    "steady limits, wear-out": partial(_steady_limits, shapes=(2.0, 3.0, 4.0)),
    "steady limits, early failures": partial(_steady_limits, shapes=(0.6, 0.8)),
    "shop, surge": lambda rng: _in_a_shop(rng, _surge(rng, echelons=2), (0.45, 0.8)),
    "shop, waves": lambda rng: _in_a_shop(rng, _waves(rng), (0.3, 0.7)),
    "shop, planned work": lambda rng: _in_a_shop(rng, _planned_work(rng), (0.45, 0.8)),
}


def case_of(name: str, seed: int) -> Case:
    return CLASSES[name](np.random.default_rng([list(CLASSES).index(name), seed]))
