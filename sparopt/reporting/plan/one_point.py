"""The first page's words for a point more or less."""

from collections.abc import Callable

from sparopt.formatting import text
from sparopt.network.targets import AT_LEAST
from sparopt.progress import Stopped
from sparopt.reporting.page import Answer
from sparopt.reporting.plan.wording import counting_changes, within_the_limit
from sparopt.results.differences import Difference
from sparopt.results.plan import Plan
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.steps import BETTER, SHARE_OF_LIMIT, Step, Steps, steps

Money = Callable[[float], str]
_MEASURES = {
    "availability": "availability",
    "site_availability": "each site's availability",
    "fill_rate": "the fill rate",
    "backorders": "backorders",
    "wait_hours": "the mean wait in hours",
}


def amount(difference: Difference, money: Money) -> str:
    """Words for a difference that is not negative."""
    rounded = difference.rounded()
    if not difference.high:
        return "nothing"
    if not difference.is_clear:
        return f"at most {money(rounded.high)}"
    return f"about {money(rounded.value)}"


def doubt(difference: Difference, money: Money) -> str:
    """The range that follows the words of `amount`, where one figure alone would mislead."""
    if not (difference.is_clear and difference.is_rough):
        return ""
    rounded = difference.rounded()
    low, high = sorted([abs(rounded.low), abs(rounded.high)])
    return f" (between {money(low)} and {money(high)})"


def _figure(kind: str, value: float) -> str:
    return text.percent(value) if kind in AT_LEAST else text.number(value)


def _moves(found: Steps, step: Step) -> str:
    moves = [f"{_MEASURES[name]} to {_figure(found.kind, value)}" for name, value in step.targets.items()]
    if found.in_tables:
        is_up = (step.direction == BETTER) == (found.kind in AT_LEAST)
        size = "a point" if found.kind in AT_LEAST else f"{SHARE_OF_LIMIT:.0%}"
        moves.append(
            f"every target for {_MEASURES[found.kind]} in the tables {'up' if is_up else 'down'} by {size}"
        )
    return " and ".join(moves)


def _same_question(plan: Plan, moves: str, direction: int, change: Difference, money: Money) -> str:
    size = amount(change if direction == BETTER else -change, money)
    if plan.objective == "annual" and (change.low or change.high):
        size += " a year"
    outcome = f"cost {size} more" if direction == BETTER else f"save {size}"
    return f"Taking {moves} would {outcome}{doubt(change, money)}{_counting(plan)}."


def _in_its_place(plan: Plan, kind: str, value: float, change: Difference, money: Money) -> str:
    target = f"an availability of {text.percent(value)}"
    if kind == "backorders":
        target = f"{text.number(value)} backorders"
    if change.is_clear:
        costs = (
            f"{amount(change, money)} more than" if change.low > 0 else f"{amount(-change, money)} less than"
        )
    elif change.low or change.high:
        rounded = change.rounded()
        costs = f"within {money(max(-rounded.low, rounded.high))} of"
    else:
        costs = "the same as"
    to_buy = " to buy" if plan.objective == "annual" else ""
    after = f"{to_buy}{doubt(change, money)}{_counting(plan)}"
    return f"A plan optimised for {target} would cost {costs} this one{after}."


def _counting(plan: Plan) -> str:
    return ", counting emergency buys" if plan.network.supply.provisioned.any() else ""


def _sentence(plan: Plan, found: Steps, step: Step, money: Money) -> str:
    if step.change is None:
        if found.in_tables or len(step.targets) > 1:
            return f"No plan was found that takes {_moves(found, step)}."
        return f"No plan was found for {_figure(found.kind, *step.targets.values())}."
    if found.same_question:
        return _same_question(plan, _moves(found, step), step.direction, step.change, money)
    return _in_its_place(plan, found.kind, step.targets[found.kind], step.change, money)


def _on_changes(study: PlanStudy, found: Steps) -> str:
    if not found.same_question:
        return "Such a plan may change any level."
    return f"Each step is to another plan{within_the_limit(study)}{counting_changes(study)}."


def one_point(study: PlanStudy, money: Money) -> Answer:
    plan = study.plan
    try:
        found = steps(study)
    except Stopped:
        return Answer("A little more or less", ["This was not worked out, as the run was stopped."])
    lines = [_sentence(plan, found, step, money) for step in found.steps]
    if found.others:
        lines.append("The other targets stay as they are.")
    if lines and not found.same_question and plan.gap is not None:
        lines.append("That target takes the place of this plan's own goal.")
    if lines and study.churn.is_held_back:
        lines.append(_on_changes(study, found))
    if any(step.change and step.change.is_rough for step in found.steps):
        lines.append("The plans' gaps do not let that be known more finely.")
    return Answer("One point more or less" if found.kind in AT_LEAST else "A little more or less", lines)
