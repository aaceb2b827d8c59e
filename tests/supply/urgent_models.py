"""Small models of rush supply and time windows."""

import math

import pandas as pd


def erlang_loss(load, servers):
    terms = [load**count / math.factorial(count) for count in range(servers + 1)]
    return terms[-1] / sum(terms)


def depot(bases, rate, transit, lead, rush=None, **of_part):
    """One part at a depot with identical bases."""
    names = [f"base{number}" for number in range(bases)]
    sites = pd.DataFrame({"site": names, "parent": "depot", "transit_days": transit})
    if rush is not None:
        sites = sites.assign(emergency_transit_days=rush, rush_cost=20)
    return {
        "parts": pd.DataFrame({"part": ["a"], "price": 100, "lead_days": lead, **of_part}),
        "sites": pd.concat([pd.DataFrame({"site": ["depot"]}), sites], ignore_index=True),
        "demand": pd.DataFrame({"part": "a", "site": names, "demand_per_year": rate}),
    }


def held(bases, at_depot, at_each_base):
    names = ["depot", *(f"base{number}" for number in range(bases))]
    return pd.DataFrame({"part": "a", "site": names, "quantity": [at_depot, *[at_each_base] * bases]})


def store(**columns):
    """One part at one site. It is used 10 times a year, and can be had in 5 days for 50 more."""
    usual = {"price": 100, "demand_per_year": 10, "emergency_days": 5, "emergency_price": 150}
    return {"parts": pd.DataFrame({"part": ["a"], **usual, **columns})}


def in_store(quantity, **columns):
    return pd.DataFrame({"part": ["a"], "site": "main", "quantity": quantity, **columns})


def with_code(result, code):
    return [warning for warning in result.warnings if warning.code == code]
