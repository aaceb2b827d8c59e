"""The least cost a year over the stock and the order quantities together, with a bound over both."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.optimisation.choices.lots.buyers import Buyers, Floors, economic_lots, largest_lots
from sparopt.optimisation.choices.lots.choosing import Chooser, Lead
from sparopt.optimisation.choices.lots.closing import LotPlan, list_plans, pick_plan
from sparopt.optimisation.choices.lots.limits import dearer_limits, steps_to_limits
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess, scale
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.solver import Solution, run_search, solution_of
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.optimisation.stock.steps.proof import dual_bound, prove
from sparopt.optimisation.stock.tie_breaking import fill_free_parts, return_surplus
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import check_fixed_downtime
from sparopt.progress import phase

_Attempt = tuple[Search, Floats, Floats]  # A search at given lots, its multipliers and families' bounds.


class _Priced:
    """The floors over all lots at one set of multipliers, which a search's pricer is moved to."""

    def __init__(
        self, search: Search, costs: AnnualCosts, multipliers: Floats, bounds: Floats | None
    ) -> None:
        self.search, self.multipliers, self.weights = search, multipliers, search.goal.weights(multipliers)
        search.full_pass(multipliers)
        self.buyers, self._stock = Buyers(search.pricer, costs), search.pricer.stock
        self._lots, self._cells = self.buyers.lots, search.pricer.state.cells.copy()
        if bounds is None and self.buyers.in_every_family:
            bounds = np.zeros(search.pricer.blocks.family.max() + 1)
        elif bounds is None:
            bounds = prove(search, multipliers).family_bounds
        self._loose = self.buyers.cut_loose(self.weights, bounds, search.clock.portion(anytime.BOUND))

    def floors(self, lack: float = 0.0, margin: float = 0.0, listed: int = 0) -> tuple[Floors, float]:
        """And the bound that they give."""
        pricer, clock = self.search.pricer, self.search.clock.portion(anytime.BOUND)
        if listed:  # An earlier listing may have moved the pricer.
            pricer.order_in(self._lots, self._stock)
            pricer.state.cells["price_weight"] = self._cells["price_weight"]
        floors = self.buyers.floors(self.weights, self._loose, clock, lack, margin, listed)
        return floors, dual_bound(pricer, self.search.goal, self.multipliers, floors.families)


class _LotSearch:
    """Values here are the goal's objective with the lots' own costs."""

    def __init__(self, like: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock) -> None:
        self.like, self.goal, self.method, self.tolerance, self.clock = like, goal, method, tolerance, clock
        self.network, self.costs = like.network, AnnualCosts(like.network)
        lots = self.network.lots
        self.offset = self.costs.offset(lots) - float(self.costs.lot_costs(lots).sum())
        self.best = LotPlan(lots, self.network.least, np.inf)
        self.bound, self.multipliers = -self.offset, np.zeros(len(goal.targets))
        self.seconds: dict[str, float] = {}
        self.tightest: _Priced | None = None
        self.opposed = bool(goal.service.any() and not goal.service.all())

    def at(self, lots: Ints) -> tuple[Evaluator, Goal]:
        like = self.like
        evaluator = Evaluator(self.network.with_lots(lots), like.name, like.reallocate, like.tallies)
        return evaluator, replace(self.goal, offset=self.costs.offset(lots))

    @property
    def allowed_loss(self) -> float:
        return self.tolerance * (self.best.value + self.offset)

    @property
    def distance(self) -> float:
        return self.best.value - self.bound

    @property
    def is_far(self) -> bool:
        return bool(self.tightest) and self.distance > tuning.LOT_FAR * (self.best.value + self.offset)

    @property
    def done(self) -> bool:
        return self.distance <= self.allowed_loss or self.clock.expired

    def chooser(self) -> Chooser:
        search = Search(*self.at(economic_lots(self.network, self.costs)), self.tolerance, self.clock)
        return Chooser(search, self.costs, self.offset)

    def balance(self, start: Start | None) -> tuple[Search, Floats, Lead]:
        """Multipliers at which each part's own best lot and stock just meet the targets, and lots to try."""
        chooser, goal, settled = self.chooser(), self.goal, tuning.LOTS_SETTLED * self.tolerance
        search, run, clock = chooser.search, chooser.choosing_lots, chooser.clock
        guess = first_guess(search.pricer, goal)
        guess = np.where(start.multipliers > 0, start.multipliers, guess) if start else guess
        with phase("choosing order quantities", self.seconds):
            if self.opposed:
                steps = [
                    (each, chooser.lead(each.multipliers))
                    for each in steps_to_limits(goal, guess, run, clock, settled)
                ]
                kept = [each for each in steps if each[0].within] or steps[-1:]
                found = max((step for step, _ in steps), key=lambda step: step.dual).multipliers
                return search, found, min(kept, key=lambda each: each[0].objective)[1]
            rough = scale(goal, guess, chooser.holding_lots, tuning.HELD_LOT_PASSES, clock, settled=0.02)
            found = scale(goal, rough, run, tuning.LOT_PASSES, clock, 1.0, settled=settled)
            run(found)
        return search, found, chooser.lead(found)

    def attempt(self, lots: Ints, start: Start | None) -> _Attempt:
        """The best stock for these lots."""
        share = 1 - tuning.LOT_LACK if self.tightest else tuning.LOT_GAP_SHARE
        tolerance, clock = share * self.tolerance, self.clock.portion(anytime.LOT_ATTEMPT)
        search, proof = run_search(*self.at(lots), self.method, tolerance, clock, start)
        assert search.best.stock is not None
        for name, seconds in search.seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + seconds
        value = search.best.objective + float(self.costs.lot_costs(lots).sum())
        if value < self.best.value:
            self.best, self.multipliers = LotPlan(lots, search.best.stock, value), proof.multipliers
        search.clock = self.clock
        return search, proof.multipliers, proof.family_bounds

    def first_attempt(self, lead: Lead, multipliers: Floats) -> _Attempt:
        """Smaller lots need less stock, so if the least have no plan, none has."""
        least = np.where(self.network.ordering.free, self.network.ordering.least, lead.lots)
        try:
            found = self.attempt(lead.lots, lead.start)
        except (UnreachableError, NoPlanError):
            if np.array_equal(lead.lots, least):
                raise
            found = self.attempt(least, None)
            if not self.opposed:
                return self.towards(lead.lots, found)
        else:
            if not (self.opposed and self.is_far):
                return found
        return self.at_dearer_limits(multipliers, found)

    def improved(self, lots: Ints, start: Start | None) -> tuple[bool, _Attempt | None]:
        """Whether these lots have a plan, and their attempt if it is the best so far."""
        before = self.best
        try:
            found = self.attempt(lots, start)
        except (UnreachableError, NoPlanError):
            return False, None
        return True, None if self.best is before else found

    def towards(self, lots: Ints, found: _Attempt) -> _Attempt:
        """From the best plan's lots, as far as there is a plan towards these, which have none."""
        origin, low, high = self.best.lots, 0.0, 1.0
        multiple = self.network.ordering.multiple
        for _ in range(0 if self.clock.expired else tuning.LOT_HALVINGS):
            share = (low + high) / 2
            steps = ((lots - origin) // multiple * share).astype(np.int64)
            has_plan, better = self.improved(origin + steps * multiple, None)
            found, (low, high) = better or found, (share, high) if has_plan else (low, share)
        return found

    def at_dearer_limits(self, multipliers: Floats, found: _Attempt) -> _Attempt:
        """One part's jump can put the balanced lots over a limit. A higher price on it shrinks them."""
        chooser, settled = self.chooser(), tuning.LOTS_SETTLED * self.tolerance
        low, high = 0.0, np.inf
        for _ in range(tuning.LOT_RISES):
            if self.done or high - low < tuning.LOT_FIRST_RISE / 2:
                break
            rise = (low + high) / 2 if high < np.inf else 3 * low or tuning.LOT_FIRST_RISE
            run, clock = chooser.choosing_lots, self.clock
            lead = chooser.lead(dearer_limits(self.goal, multipliers, rise, run, clock, settled))
            is_best = np.array_equal(lead.lots, self.best.lots)
            has_plan, better = (True, None) if is_best else self.improved(lead.lots, lead.start)
            found, (low, high) = better or found, (low, rise) if has_plan else (rise, high)
        return found

    def raise_bound(self, search: Search, multipliers: Floats, bounds: Floats | None) -> Lead:
        with phase("bounding", self.seconds):
            priced = _Priced(search, self.costs, multipliers, bounds)
            floors, bound = priced.floors(tuning.LOT_LACK * self.tolerance)
        if self.tightest is None or bound > self.bound:
            self.tightest, self.bound = priced, max(self.bound, bound)
        found = floors.buyers
        lots, stock = priced.buyers.plan_of(found)
        gain, lack = (found["first"] - found["value"]).sum(), (found["value"] - found["floor"]).sum()
        return Lead(lots, Start(stock, multipliers), float(gain), float(lack))

    def close(self) -> None:
        priced = self.tightest
        if priced is None or len(priced.search.pricer.blocks) > tuning.CLOSED_LOT_BLOCKS:
            return
        most, dual = (
            tuning.MILP_PLANS if self.method == "milp" else tuning.LOT_PLANS,
            priced.floors(0, 0, 1)[1],
        )
        for share in tuning.LOT_MARGINS:
            if self.done:
                break
            margin = (self.best.value - dual) * share
            floors, dual = priced.floors(0.0, margin, tuning.LISTED_LOTS.at(len(priced.search.pricer.blocks)))
            task = priced.search, priced.buyers
            listing = list_plans(*task, priced.weights, floors, margin, most)
            if listing is None or not (
                picked := pick_plan(*task, listing, self.best, most, 0.3 * self.allowed_loss)
            ):
                break
            unlisted = float((floors.buyers["rest"] - floors.buyers["floor"]).min())
            self.best, self.bound = picked[0], max(self.bound, min(picked[1], dual + min(margin, unlisted)))

    def solution(self) -> tuple[Evaluator, Solution]:
        evaluator, goal = self.at(self.best.lots)
        search = Search(evaluator, goal, self.tolerance, self.clock)
        search.pricer.load(self.best.stock)
        search.offer()
        search.seconds = self.seconds
        # The search's own first bound holds for these lots alone.
        search.bound = self.bound - float(self.costs.lot_costs(self.best.lots).sum())
        warnings = fill_free_parts(search) + return_surplus(search) + _capped(evaluator.network, self.costs)
        return evaluator, solution_of(search, self.multipliers, warnings)


def _capped(network: Network, costs: AnnualCosts) -> list[str]:
    capped = network.ordering.free & (costs.credit == 0) & (network.most >= MAX_STOCK)
    capped = network.nodes.any_by_part(capped & (network.lots == largest_lots(network, costs)))
    if not capped.any():
        return []
    return [
        f"{some(network.parts['part'][capped])}: an order is limited to a year's demand, as nothing is paid "
        "to hold it; give an order_quantity for more"
    ]


def solve_with_lots(
    like: Evaluator, goal: Goal, method: str, tolerance: float, clock: Clock, start: Start | None = None
) -> tuple[Evaluator, Solution]:
    """The evaluator that is returned has the chosen lots."""
    check_fixed_downtime(like.network, goal)
    lots = _LotSearch(like, goal, method, tolerance, clock)
    balanced, multipliers, first = lots.balance(start)
    # With the lots held, the targets' multipliers stray from those that suit all lots. Several need refining.
    balanced_first = (len(goal.targets) == 1 or lots.opposed) and not len(like.layout.links)
    if balanced_first and not clock.limited:  # Under a time limit, a plan comes before its bound.
        priced = lots.raise_bound(balanced, multipliers, None)
        first = first._replace(lack=priced.lack) if lots.opposed else priced
    found = lots.first_attempt(first, multipliers)
    if balanced_first and clock.limited:
        lots.raise_bound(balanced, multipliers, None)
    small = like.network.least.size <= tuning.SMALL_MODEL_PAIRS
    futile = not small and first.lack > tuning.LOT_FUTILE * lots.distance
    for attempts_left in reversed(
        range(0 if futile or (balanced_first and lots.done) else tuning.LOT_ATTEMPTS)
    ):
        lead = lots.raise_bound(*found)
        if lots.done or lead.gain <= tuning.LOT_GAIN * lots.distance or not attempts_left:
            break
        better = lots.improved(lead.lots, lead.start)[1]
        if lots.done or better is None:
            break
        found = better
    if (small or lots.opposed) and len(goal.targets) and not (lots.done or balanced_first):
        lots.raise_bound(balanced, multipliers, None)
    if not lots.done and method != "marginal":
        with phase("closing", lots.seconds):
            lots.close()
    return lots.solution()
