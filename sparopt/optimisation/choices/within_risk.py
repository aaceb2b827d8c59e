"""The best plan in which no part is likelier to run out than a limit.

For a part at one site the limit is a least stock, and one search settles it. In a network many stocks meet
it, and none of them is under all the others. So plans come from searches over floors that meet the limit,
and the bound from searches that leave out no plan which does.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import NoPlanError, UnreachableError, Weight, noted, some
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise
from sparopt.problem.run_out import PartLimit, RunOutLimit

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Found(Generic[Answer]):
    """What one search gives. `stock` is what must last."""

    answer: Answer
    stock: Ints
    objective: float
    bound: float
    gap: float
    bound_is_general: bool = True  # Or else it holds only for something that this plan chose, such as lots.
    warnings: tuple[str, ...] = ()


class Searches(Protocol[Answer]):
    """The search for the best plan, which knows nothing of the limit."""

    boxes: int  # How many such searches may be spent on closing the gap.

    def best_between(self, least: Ints, most: Ints | None, clock: Clock) -> Found[Answer]:
        """Raises UnreachableError or NoPlanError if it has no plan. Without `most`, the model's holds."""

    def bound_by_purchases(self, best: Found[Answer], clock: Clock) -> float:
        """Return a bound on the plans that meet the limit, from the units that they must buy; or 0."""


class _Box(NamedTuple):
    """The plans between two stocks. None of them that meets the targets is better than the bound."""

    bound: float
    number: int  # It breaks ties.
    least: Ints
    most: Ints


class _NetworkSearch(Generic[Answer]):
    def __init__(
        self, limit: RunOutLimit, searches: Searches[Answer], tolerance: float, clock: Clock
    ) -> None:
        self.limit = limit
        self.searches = searches
        self.incumbent = Incumbent[Found[Answer]](tolerance, clock, Noise(tuning.STOCK_NOISE))
        self._numbers = count()

    def _turn(self) -> Clock:
        return self.incumbent.clock.portion(anytime.RISK_SEARCH)

    def _best_between(self, least: Ints, most: Ints | None = None) -> Found[Answer]:
        found = self.searches.best_between(least, most, self._turn())
        if self.limit.is_met(found.stock):
            self.incumbent.offer(found, found.objective)
        return found

    def _find_plans(self, floors: Ints, relaxed: Found[Answer]) -> None:
        """The first floors leave all to the top sites. Later ones count on the last plan's lower stocks."""
        tried: list[Ints] = []
        for _ in range(tuning.RISK_ROUNDS):
            is_known = any(np.array_equal(floors, earlier) for earlier in tried)
            if is_known or (self.incumbent.plan is not None and self.incumbent.done):
                return
            tried.append(floors)
            try:
                found = self._best_between(floors)
            except (UnreachableError, NoPlanError):
                found = relaxed
            floors = self.limit.floors(like=found.stock)

    def _split(self, box: _Box, part: PartLimit, stock: Ints) -> Iterator[_Box]:
        """Any plan that meets the limit holds more, at some node, than a stock that misses it."""
        own = part.nodes
        miss = part.highest_miss(stock[own], box.most[own])
        useful = part.useful(stock[own], box.most[own])
        most = box.most.copy()
        for node in part.risk.wanted:
            if miss[node] == useful[node]:
                continue
            least = box.least.copy()
            least[own.start + node] = miss[node] + 1
            tightened = part.tightened(least[own], most[own])
            if tightened is not None:
                least[own] = tightened
                yield _Box(box.bound, next(self._numbers), least, most.copy())
            most[own.start + node] = miss[node]

    def _settled(self, box: _Box, found: Found[Answer], boxes: list[_Box]) -> float:
        """Return the box's bound if it needs no more search. Or else add its parts to the heap of `boxes`."""
        bound = max(box.bound, found.bound if found.bound_is_general else 0.0)
        part = self.limit.dearest_miss(found.stock)
        if part is None or self.incumbent.is_enough(bound):
            return bound
        for smaller in self._split(box._replace(bound=bound), part, found.stock):
            heapq.heappush(boxes, smaller)
        return np.inf

    def _branch(self, needed: Ints, relaxed: Found[Answer]) -> None:
        """Search the boxes with the lowest bounds first, until the gap is proved or the effort is spent."""
        boxes: list[_Box] = []
        bounds = [self._settled(_Box(0.0, next(self._numbers), needed, self.limit.most), relaxed, boxes)]
        for _ in range(self.searches.boxes):
            if not boxes or self.incumbent.done or self.incumbent.is_enough(boxes[0].bound):
                break
            box = heapq.heappop(boxes)
            try:
                bounds.append(self._settled(box, self._best_between(box.least, box.most), boxes))
            except UnreachableError:
                continue
            except NoPlanError:
                bounds.append(box.bound)
        self.incumbent.raise_bound(min(bounds + [box.bound for box in boxes]))

    def _no_plan(self) -> UnreachableError | NoPlanError:
        risk = f"a run-out risk of {100 * self.limit.limit:.10g}%"
        if self.incumbent.ruled_out:
            text = f"{risk} cannot be met together with the other targets and limits"
            return UnreachableError(noted("run-out-risk-unreachable", text, value=self.limit.limit))
        text = f"no plan was found that meets {risk} together with the other targets and limits"
        return NoPlanError(noted("no-plan-within-risk", text, value=self.limit.limit))

    def _on_the_gap(self) -> tuple[str, ...]:
        incumbent = self.incumbent
        if incumbent.gap <= max(incumbent.tolerance, 2 * incumbent.found.gap):
            return ()
        names = self.limit.spread_parts
        text = (
            f"most of the gap is in how the last units of {some(names)} are shared among the sites, which is "
            "hard to prove; the plan may well be much nearer the best than the gap says"
        )
        return (noted("gap-of-last-buys", text, Weight.MINOR, parts=names),)

    def run(self, floors: Ints) -> Found[Answer]:
        incumbent = self.incumbent
        needed = self.limit.needed()
        relaxed = self._best_between(needed)
        if incumbent.plan is not None:
            return relaxed
        if relaxed.bound_is_general:
            incumbent.raise_bound(relaxed.bound)
        self._find_plans(floors, relaxed)
        if incumbent.plan is not None and not incumbent.done:
            incumbent.raise_bound(self.searches.bound_by_purchases(incumbent.found, self._turn()))
        if relaxed.bound_is_general and self.searches.boxes and not incumbent.done:
            self._branch(needed, relaxed)
        if incumbent.plan is None:
            raise self._no_plan()
        return replace(incumbent.found, bound=incumbent.bound, gap=incumbent.gap, warnings=self._on_the_gap())


def best_within_risk(
    limit: RunOutLimit, searches: Searches[Answer], tolerance: float, clock: Clock
) -> Found[Answer]:
    """Return the best plan that is found, with a bound over all plans that meet the limit.

    Raises UnreachableError if it is proved that there is none, and NoPlanError if none is found.
    """
    floors = limit.floors()
    if limit.is_a_floor:
        return searches.best_between(floors, None, clock)
    return _NetworkSearch(limit, searches, tolerance, clock).run(floors)
