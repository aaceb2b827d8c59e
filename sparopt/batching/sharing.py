"""One budget split across fleets, so that the last unit of money removes as many backorders in each."""

import heapq

import numpy as np

from sparopt.batching.job import Done
from sparopt.errors import UnreachableError, noted

_WORTH_WHILE = 0.5  # Once a step does not fit, smaller ones are bought only if they do this much as well.


def split_budget(budget: float, surveys: list[Done]) -> list[float]:
    """Each fleet gets its least cost; then the steepest steps of the frontiers are bought while they fit."""
    spent = [float(survey.figures["cost"]) for survey in surveys]
    left = budget - sum(spent)
    if left < -1e-12 * budget:
        text = f"--budget {budget:,.10g} cannot be shared: the fleets need at least {sum(spent):,.10g}"
        raise UnreachableError(noted("budget-too-small-to-share", text, budget=budget, least=sum(spent)))
    costs = [np.array(survey.curve["total_cost"]) for survey in surveys]
    slopes = [
        np.diff(survey.curve["backorders"]) / np.diff(cost)
        for survey, cost in zip(surveys, costs, strict=True)
    ]
    steps: list[tuple[float, int, int]] = []

    def offer(fleet: int, step: int) -> None:
        if step < len(slopes[fleet]):
            heapq.heappush(steps, (slopes[fleet][step], fleet, step))

    for fleet, cost in enumerate(costs):
        offer(fleet, max(int(np.searchsorted(cost, spent[fleet], side="right")) - 1, 0))
    unfinished: list[tuple[int, int]] = []
    while steps:
        slope, fleet, step = heapq.heappop(steps)
        if unfinished and slope > _WORTH_WHILE * slopes[unfinished[0][0]][unfinished[0][1]]:
            break
        price = float(costs[fleet][step + 1]) - spent[fleet]
        if price > left:
            unfinished.append((fleet, step))
            continue
        spent[fleet] += price
        left -= price
        offer(fleet, step + 1)
    # What buys no whole step goes where it was most wanted, and that fleet's solve spends it off the hull.
    if unfinished:
        spent[unfinished[0][0]] += max(left, 0.0)
    return spent
