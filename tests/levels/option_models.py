"""Seeded tiny models with options, and each of their choices written out as plain tables."""

import random
from itertools import product

import pandas as pd

from tests.random_models import random_tables
from tests.random_practices import mixed, practice_tables
from tests.reference import rows_of

RESOURCES = ("bench", "rig")
_OPTION_COLUMNS = ["part", "repair_at", "repair_days", "repair_cost", "resource"]


def echelons(tables):
    """The echelon of each site. A top site's is 1."""
    parents = {row["site"]: row.get("parent") for row in rows_of(tables, "sites")}

    def echelon(site):
        return 1 + echelon(parents[site]) if parents[site] else 1

    return {site: echelon(site) for site in parents}


def _option(rng, part, level):
    row = {"part": part["part"], "repair_at": level, "resource": rng.choice([*RESOURCES, "bench; rig", None])}
    if level != "discard":
        inherits_days = pd.notna(part["repair_days"]) and rng.random() < 0.3
        row["repair_days"] = None if inherits_days else rng.randint(1, 90 // int(level) ** 2)
        row["repair_cost"] = rng.choice([None, part["price"] * rng.randint(2, 9) / 10])
    return row


def with_options(tables, seed, most=8, order_costs=False):
    """The same model with cost rates, and with options that leave at most `most` choices."""
    rng = random.Random(seed)
    levels = [*map(str, sorted(set(echelons(tables).values()))), "discard"]
    parts = tables["parts"].reindex(columns={*tables["parts"], "lead_days", "repair_days"}).to_dict("records")
    options = []
    choices = 1
    for part in rng.sample(parts, len(parts)):
        part["holding_rate"] = rng.choice([0.25, 0.6])
        part["repair_cost"] = rng.choice([None, 25])
        part["shortage_cost"] = rng.choice([None, 400, 3000])
        part["order_cost"] = rng.choice([None, 10, 60]) if order_costs else None
        count = min(rng.choice([2, 2, 3, 4]), len(levels), most // choices)
        if count >= 2:
            choices *= count
            part["lead_days"] = rng.randint(20, 150)
            options += [_option(rng, part, level) for level in rng.sample(levels, count)]
    resource_costs = [rng.randint(0, 300) for _ in RESOURCES]
    return tables | {
        "parts": pd.DataFrame(parts).sort_index(axis=1),
        "options": pd.DataFrame(options).reindex(columns=_OPTION_COLUMNS),
        "resources": pd.DataFrame({"resource": RESOURCES, "cost_per_year": resource_costs}),
    }


def option_tables(seed, most=8):
    """In turn: with limits on the stock, with order costs, uncertain, and run as real fleets are."""
    practices = [name for name in mixed(seed) if name != "shops"]
    if seed % 5 == 4 and practices:
        tables = practice_tables(seed, practices)
    else:
        tables = random_tables(seed, uncertain=seed % 5 == 3)
    if seed % 3:
        tables["stock"] = tables["stock"].drop(columns="max")
    return with_options(tables, seed, most, order_costs=seed % 5 == 2)


def _options_of(tables):
    return {(row["part"], row["repair_at"]): row for row in rows_of(tables, "options")}


def every_choice(tables):
    """Each is a dict from the parts that have options to a `repair_at`."""
    levels = tables["options"].groupby("part")["repair_at"].agg(list)
    return [dict(zip(levels.index, chosen, strict=True)) for chosen in product(*levels)]


def written_out(tables, choice):
    """The model without options that this choice stands for."""
    options = _options_of(tables)
    parts = {row["part"]: row for row in rows_of(tables, "parts")}
    given = {(row["part"], row["site"]): row for row in rows_of(tables, "repair")}
    repair = [row for row in given.values() if row["part"] not in choice]
    for part, level in choice.items():
        option = options[part, level]
        parts[part] |= {name: option[name] for name in ("repair_days", "repair_cost") if name in option}
        parts[part]["policy"] = "reorder" if level == "discard" else "repair"
        for site, echelon in echelons(tables).items():
            if level != "discard" and 1 < echelon <= int(level):
                days = None if "repair_days" in option else given.get((part, site), {}).get("repair_days")
                repair.append({"part": part, "site": site, "fraction": 1, "repair_days": days})
    plain = {name: table for name, table in tables.items() if name not in ("options", "resources", "repair")}
    plain["parts"] = pd.DataFrame(parts.values())
    if repair:
        plain["repair"] = pd.DataFrame(repair)
    return plain


def resources_cost(tables, choice, demand):
    """Each resource is paid once at each site that needs it. `demand(part, site)` is that of the choice."""
    options = _options_of(tables)
    paid = set()
    for part, level in choice.items():
        if "resource" not in options[part, level]:
            continue
        lowest = 1 if level == "discard" else int(level)
        for site, echelon in echelons(tables).items():
            if echelon <= lowest and demand(part, site) > 0:
                paid |= {(name, site) for name in options[part, level]["resource"].split("; ")}
    costs = {row["resource"]: row["cost_per_year"] for row in rows_of(tables, "resources")}
    return sum(costs[name] for name, _ in paid)
