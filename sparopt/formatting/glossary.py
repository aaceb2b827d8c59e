"""The planner's words for each column of a result, on a page and in a workbook."""

from typing import NamedTuple


class Term(NamedTuple):
    heading: str
    meaning: str = ""


_TERMS = {
    "name": Term("Description"),
    "quantity": Term("Quantity", "Units. In a plan: all that is to be held, with what is owned"),
    "buy": Term("To buy", "Units beyond what is on hand or on order"),
    "price": Term("Unit price"),
    "count": Term("Systems"),
    "backorders": Term("Backorders", "The mean number of requests that are waiting for a part"),
    "own_backorders": Term("Backorders felt here", "Those of this site's own removals"),
    "effective_backorders": Term("Backorders that ground", "After criticality and redundancy"),
    "backorders_saved": Term("Backorders saved", "By this purchase, after those above it"),
    "cumulative_cost": Term("Spent so far"),
    "fill_rate": Term("Fill rate", "The share of requests that are met from the shelf at once"),
    "rushed_per_year": Term(
        "Rushed a year", "The units that are rushed to a site, or bought in an emergency"
    ),
    "pipeline": Term("Pipeline", "The mean number of units in repair, in transit or on order"),
    "pipeline_variance": Term("Pipeline variance"),
    "confidence": Term("Chance of no wait", "That nobody is waiting for this part here, at a given moment"),
    "bop": Term("Backorder probability", "Bluvband and Shahaf's measure"),
    "twait_hours": Term("Mean wait (hours)", "Of an order at this site"),
    "order_quantity": Term("Order quantity", "How many are ordered at a time"),
    "reorder_point": Term(
        "Reorder point",
        "Order when stock + on order - backorders falls to this: Maximo's MINLEVEL, not SAP's MINBE",
    ),
    "minimum": Term("Minimum", "Order when stock + on order - backorders falls under this: SAP's MINBE"),
    "availability": Term("Availability", "The share of the time that a system is ready for use"),
    "availability_cannibalised": Term("Availability, cannibalising", "With holes gathered on fewest systems"),
    "required": Term("Systems required"),
    "readiness": Term("Readiness", "The chance that the required systems are up"),
    "readiness_by_backorders": Term("Readiness, cautious", "If each backorder grounds a system of its own"),
    "complementary_cost": Term("Emergency buys", "Expected, of parts that are bought once and run out"),
    "stock_cost": Term("Stock cost", "Of what is bought"),
    "stock_value": Term("Stock value", "Of all that is to be held, with what is owned"),
    "purchases": Term("Purchases", "The value of the units to buy"),
    "current_stock_value": Term("Stock value today", "At today's levels"),
    "current_backorders": Term("Backorders today", "At today's levels"),
    "current_fill_rate": Term("Fill rate today", "At today's levels"),
    "run_out_chance": Term(
        "Chance of running out", "That it is wanted within the horizon where none is left"
    ),
    "expected_left": Term("Expected left", "The mean number of units that remain at the horizon's end"),
    "removals": Term("Removals", "The mean number of units that are removed in the period"),
    "usual_removals": Term(
        "Usual removals", "In a period as long, at the part's median rate over the periods"
    ),
    "old": Term("Old level", "The quantity in the previous plan"),
    "new": Term("New level", "The quantity in this plan"),
    "cause": Term("Cause", "The input that best explains the change. Rebalancing: none of its own does"),
    "supply_days": Term("Supply time (days)", "To repair or replace a unit here, if nothing waits"),
    "wait_days": Term("Wait (days)", "In the queue for a repairer"),
    "load": Term("Load", "The share of the time that the repairers are busy"),
}


def term(name: str) -> Term:
    words = name.replace("_", " ")
    return _TERMS.get(name) or Term(words[:1].upper() + words[1:])
