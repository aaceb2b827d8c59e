"""Tells whoever listens what the best plan so far costs, and its gap."""

from sparopt.errors import noted
from sparopt.formatting import text
from sparopt.optimisation.core.incumbent import Watcher, relative_gap
from sparopt.problem.goal import Goal
from sparopt.progress import say


def _amount(value: float, objective: str, currency: str) -> str:
    if objective == "backorders":
        return f"{value:,.6g} backorders"
    money = text.money(value, currency)
    return f"{money} a year" if objective == "annual" else money


def _objective_of(goal: Goal) -> str:
    if goal.annual:
        return "annual"
    return "cost" if goal.minimises_cost else "backorders"


def announcer(goal: Goal, currency: str) -> Watcher:
    """A watcher for a search for this goal. It says a note each time that the words would change."""
    objective = _objective_of(goal)
    said = ""

    def announce(value: float, bound: float) -> None:
        nonlocal said
        gap = relative_gap(value, bound)
        proof = f"gap {gap:.2%}" if gap < 1 else "no bound yet"
        words = f"best so far {_amount(value, objective, currency)}, {proof}"
        if words != said:
            said = words
            say(noted("best-so-far", words, objective=objective, value=float(value), gap=float(gap)))

    return announce
