"""Levels of repair for parts that take routes of their own."""

import itertools

import sparopt
from tests.support import close, frames

TABLES = {
    "parts": "part,price,repair_days,lead_days pump,900,,70 card,150,,40",
    "sites": "site,parent,transit_days depot,, east,depot,5 west,depot,9",
    "structure": "parent,part,share pump,card,0.6",
    "demand": "part,site,demand_per_year pump,east,6 pump,west,3",
    "supply": "part,site,supplier,transit_days pump,east,west,2 card,west,vendor, card,depot,west,4",
    "options": "part,repair_at,repair_days,repair_cost pump,1,25,90 pump,2,12,99 card,1,15,50 card,discard,,",
}
ANNUAL = {"objective": "annual", "holding_rate": 0.25, "shortage_cost": 6000, "gap": 0}


def written_out(pump, card):
    """The model with these options as plain tables. West is the pump's second echelon, and the card's top."""
    pump_cells = {"1": "25,90", "2": "12,99"}[pump]
    card_cells = {"1": "15,50", "discard": ","}[card]
    header = "part,price,lead_days,repair_days,repair_cost"
    texts = TABLES | {
        "parts": f"{header} pump,900,70,{pump_cells} card,150,40,{card_cells}",
        "repair": f"part,site,fraction pump,west,{int(pump == '2')}",
    }
    del texts["options"]
    return frames(**texts)


def test_the_options_are_the_best_of_every_choice():
    choices = itertools.product(("1", "2"), ("1", "discard"))
    least = min(sparopt.solve(written_out(*choice), **ANNUAL).annual.total for choice in choices)
    result = sparopt.solve(frames(**TABLES), **ANNUAL)
    assert result.annual.total == close(least)
    assert result.bound <= least * (1 + 1e-9)
