"""Seeded networks small enough to enumerate, and the figures of all their plans.

Tests name their cases by seed. So keep the order of the draws, or every seed gives another model.
"""

import math
import random
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, UNFILLED
from sparopt.network.widening import at_every_site
from tests.reference import Figures, Reference

# The seeds go round these shapes: the parent of each site, and the sub-parts of each part.
_SITE_PARENTS = (
    {"depot": None},
    {"depot": None, "east": "depot"},
    {"depot": None, "east": "depot", "west": "depot"},
    {"depot": None, "east": "depot", "west": "depot"},
    {"depot": None, "hub": "depot", "east": "hub"},
    {"depot": None, "hub": "depot", "east": "hub", "west": "depot"},
    {"depot": None, "east": "depot", "island": None},
)
_SUB_PARTS = (
    {"A": ""},
    {"A": "", "B": ""},
    {"A": "", "B": "", "C": ""},
    {"A": "B", "B": ""},
    {"A": "BC", "B": "", "C": ""},
    {"A": "C", "B": "C", "C": ""},
    {"A": "B", "B": "C", "C": ""},
    {"A": "BC", "B": "C", "C": ""},
)


def _sometimes(rng, chance, value, otherwise=None):
    return value if rng.random() < chance else otherwise


def _days(rng, low, high):
    """A time, which now and then is 0."""
    return _sometimes(rng, 0.08, 0, rng.randint(low, high))


def _part(rng, name, assembly, uncertain):
    price = _sometimes(rng, 0.06, 0, rng.randint(1, 40) * 10)
    row = {"part": name, "price": price, "mtbf_hours": rng.randint(15, 80) * 100}
    row |= {"weight": rng.randint(1, 9), "volume": rng.randint(1, 9) / 4}
    row["mttr_hours"] = _sometimes(rng, 0.2, 9)
    policy = "repair" if assembly else rng.choice(["repair", "reorder", "provision"])
    if policy == "repair":
        row["repair_days"] = _days(rng, 15, 90)
        row |= _sometimes(rng, 0.4, {"scrap_fraction": rng.choice([0.1, 0.3]), "lead_days": 150}, {})
    elif policy == "reorder":
        row["lead_days"] = _days(rng, 20, 120)
    else:
        row |= {"emergency_days": _days(rng, 10, 60), "emergency_price": _sometimes(rng, 0.7, 2 * price + 50)}
    if uncertain:
        row["rate_cv"] = _sometimes(rng, 0.6, rng.choice([0.2, 0.5, 1.0]))
        row["variance_to_mean"] = _sometimes(rng, 0.5, rng.choice([1.5, 4.0]))
    return row


def _fleet(rng, parents):
    operating = [site for site in parents if site not in parents.values() or rng.random() < 0.25]
    systems = _sometimes(rng, 0.35, ["jet", "tug"], ["jet"])
    rows = [
        {
            "site": site,
            "system": system,
            "count": rng.randint(1, 6),
            "hours_per_year": rng.randint(5, 30) * 100,
            "mttr_hours": _sometimes(rng, 0.5, 4),
            "scheduled_downtime": _sometimes(rng, 0.3, 0.01),
        }
        for site in operating
        for system in rng.sample(systems, rng.randint(1, len(systems)))
    ]
    if rng.random() < 0.2 and any(row["system"] == rows[0]["system"] for row in rows[1:]):
        rows[0]["hours_per_year"] = 0
    return rng.sample(rows, len(rows))


def _structure(rng, sub_parts, systems):
    inner = set("".join(sub_parts.values()))
    rows = [
        {"parent": system, "part": part, "quantity": rng.choice([1, 1, 2])}
        for part in sub_parts
        if part not in inner or rng.random() < 0.15
        for system in rng.sample(systems, rng.randint(1, len(systems)))
    ]
    return rows + [
        {"parent": parent, "part": part, "quantity": 1, "share": _sometimes(rng, 0.7, rng.randint(2, 6) / 10)}
        for parent, parts in sub_parts.items()
        for part in parts
    ]


def stock_limits(rng, reference, plans):
    """Limits for every pair, which leave at most this many plans."""
    wanted = [pair for pair in reference.pairs if reference.demand(*pair) > 0]
    least = {pair: _sometimes(rng, 0.2, rng.randint(1, 3), 0) for pair in reference.pairs}
    room = dict.fromkeys(reference.pairs, 0)
    for pair in rng.sample(wanted, len(wanted)) + rng.choices(wanted, k=30):
        wider = room | {pair: room[pair] + 1}
        if wider[pair] <= 7 and math.prod(units + 1 for units in wider.values()) <= plans:
            room = wider
    chance_of_owning = 0.35 if rng.random() < 0.6 else 0.0
    rows = []
    for pair in reference.pairs:
        most = least[pair] + room[pair]
        on_hand = _sometimes(rng, chance_of_owning, rng.randint(0, most))
        rows.append({"part": pair[0], "site": pair[1], "on_hand": on_hand, "min": least[pair], "max": most})
    return rows


def _site(rng, site, parent):
    if not parent:
        return {"site": site}
    return {
        "site": site,
        "parent": parent,
        "transit_days": _days(rng, 3, 30),
        "return_days": _days(rng, 1, 9),
        "emergency_transit_days": _sometimes(rng, 0.3, 2),
    }


def _repair_below_the_top(rng, parts, parents):
    return [
        {"part": row["part"], "site": site, "fraction": rng.choice([0.3, 0.6, 1.0]), "repair_days": 12}
        for row in parts
        for site, parent in parents.items()
        if parent and "repair_days" in row and rng.random() < 0.35
    ]


def _demand_outside_the_fleet(rng, parts, sites):
    return [
        {"part": part, "site": rng.choice(sites), "demand_per_year": rng.choice([0, 1.5, 4])}
        for part in parts
        if rng.random() < 0.25
    ]


def random_tables(seed, uncertain=False, plans=400):
    """A model whose stock limits leave at most `plans` plans. `uncertain` adds lumps and uncertain rates."""
    rng = random.Random(seed)
    parents = _SITE_PARENTS[seed % len(_SITE_PARENTS)]
    sub_parts = _SUB_PARTS[seed % len(_SUB_PARTS)]
    parts = [_part(rng, name, bool(inside), uncertain) for name, inside in sub_parts.items()]
    fleet = _fleet(rng, parents)
    rows = {
        "parts": parts,
        "sites": [_site(rng, site, parent) for site, parent in parents.items()],
        "fleet": fleet,
        "structure": _structure(rng, sub_parts, sorted({row["system"] for row in fleet})),
        "repair": _repair_below_the_top(rng, parts, parents),
        "demand": _demand_outside_the_fleet(rng, list(sub_parts), list(parents)),
        "settings": [{"setting": "horizon_years", "value": rng.choice([0.5, 1.0])}],
    }
    tables = {name: pd.DataFrame(table) for name, table in rows.items() if table}
    return tables | {"stock": pd.DataFrame(stock_limits(rng, Reference(tables), plans))}


def random_plan(reference, seed):
    """Up to a few units more than is on hand, whatever the limits."""
    rng = random.Random(seed)
    return {pair: reference.on_hand(*pair) + rng.choice([0, 0, 1, 1, 2, 5]) for pair in reference.pairs}


def without_zeros(plan):
    return {pair: units for pair, units in plan.items() if units}


class Enumerated(NamedTuple):
    """A seeded model, with the reference's figures for every plan."""

    tables: dict[str, pd.DataFrame]
    model: "sparopt.Model"
    reference: Reference
    everything: list[Figures]
    options: dict  # The keywords of `solve` that those figures are for.

    def figures_of(self, plan):
        """Fails unless the plan keeps to the stock limits."""
        (found,) = [figures for figures in self.everything if without_zeros(figures.plan) == plan]
        return found


@cache
def enumerated(seed, evaluator="vari-metric", reallocate=False, uncertain=False):
    tables = random_tables(seed, uncertain)
    model = sparopt.read(tables)
    reference = Reference(tables, evaluator, reallocate)
    everything = [reference.evaluate(plan) for plan in reference.plans()]
    if uncertain or evaluator == "bop":
        network = at_every_site(model._network, np.ones(len(tables["parts"]), bool))
        engine = Evaluator(network, evaluator, reallocate)
        everything = [_rescored(figures, reference, engine) for figures in everything]
    options = {"evaluator": evaluator, "reallocate": reallocate}
    return Enumerated(tables, model, reference, everything, options)


def _rescored(figures, reference, engine):
    """The engine's own figures, where the design leaves it a choice: mixed demand, and bop's fill rate."""
    network = engine.network
    stock = [
        figures.plan[pair]
        for pair in zip(*network.names_of(np.arange(len(network.nodes))).values(), strict=True)
    ]
    measures = engine.measure(engine.state_of(np.array(stock, dtype=np.int64))).sum(axis=0)
    groups = measures[GROUPS:][np.argsort(network.fleet.table.rows)]
    availability, group_availability = reference.availabilities(groups)
    removals = sum(reference.own(*pair) for pair in reference.pairs)
    return replace(
        figures,
        complementary_cost=measures[COMPLEMENTARY],
        backorders=measures[BACKORDERS],
        fill_rate=1 - measures[UNFILLED] / removals,
        wait_hours=8760 * measures[BACKORDERS] / removals,
        availability=availability,
        group_backorders=list(groups),
        group_availability=group_availability,
    )
