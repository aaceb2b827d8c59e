"""Seeded tiny models in which each part takes routes of its own."""

import random

import pandas as pd

from tests.random_models import random_tables, stock_limits
from tests.reference import Reference, rows_of

_SEEDS_WITH_THREE_SITES = [seed for seed in range(400) if seed % 7 >= 2]


def _random_tree(rng, part, sites, lenders):
    """Each site is supplied by one that comes before it in a random order, or by the vendor.

    The `lenders` come last and share their supplier, as a pool must.
    """
    order = rng.sample(sorted(set(sites) - set(lenders)), len(sites) - len(lenders))
    suppliers = {
        site: rng.choice([*order[:place], *order[:place], "vendor"]) for place, site in enumerate(order)
    }
    suppliers |= dict.fromkeys(lenders, rng.choice([*order, "vendor"]))
    return [
        {
            "part": part,
            "site": site,
            "supplier": supplier,
            "transit_days": None if supplier == "vendor" else rng.randint(2, 25),
        }
        for site, supplier in suppliers.items()
    ]


def routed_tables(seed, uncertain=False, lends=False, plans=250):
    """A model whose stock limits leave at most `plans` plans."""
    rng = random.Random(seed)
    tables = random_tables(_SEEDS_WITH_THREE_SITES[seed], uncertain)
    del tables["stock"]
    parts = tables["parts"].reindex(columns={*tables["parts"], "lead_days", "repair_days"})
    parts.loc[parts["repair_days"].notna() & parts["lead_days"].isna(), "lead_days"] = 60
    sites = tables["sites"]["site"].tolist()
    lenders = []
    if lends:
        lenders = ["near", "nigh"]
        pool = pd.DataFrame({"site": lenders, "pool": "pool", "lateral_days": 2})
        demand = pd.DataFrame([(part, site, 3) for part in parts["part"] for site in lenders])
        demand.columns = ["part", "site", "demand_per_year"]
        tables["sites"] = pd.concat([tables["sites"], pool], ignore_index=True)
        tables["demand"] = pd.concat([tables.get("demand"), demand], ignore_index=True)
        parts["lendable"] = parts["lead_days"].isna().map({True: "no", False: "yes"})
    routes = [row for part in parts["part"] for row in _random_tree(rng, part, [*sites, *lenders], lenders)]
    tables |= {"parts": parts, "supply": pd.DataFrame(routes)}
    return tables | {"stock": pd.DataFrame(stock_limits(rng, Reference(tables), plans))}


def as_plain_sites(tables, part):
    """The model of one part that is in no assembly, with its routes written into the sites table."""
    own = {name: table[table["part"] == part] if "part" in table else table for name, table in tables.items()}
    routes = {row["site"]: row for row in rows_of(own, "supply")}
    sites = own.pop("sites").copy()
    sites["parent"] = [routes[site]["supplier"].replace("vendor", "") for site in sites["site"]]
    sites["transit_days"] = [routes[site].get("transit_days") for site in sites["site"]]
    del own["supply"]
    return own | {"sites": sites}
