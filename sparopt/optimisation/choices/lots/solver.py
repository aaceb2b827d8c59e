"""Order quantities as a choice: the least cost a year over the lots and the stock together."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError, noted, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.network.previous import Previous
from sparopt.optimisation.choices.interface import ChoiceSearch, solve_with_choices
from sparopt.optimisation.choices.lots.approved import kept_lots, last_resorts
from sparopt.optimisation.choices.lots.buyers import economic_lots, largest_lots
from sparopt.optimisation.choices.lots.choosing import Chooser, Lead, has_opposed_targets
from sparopt.optimisation.choices.lots.floors import LotFloors
from sparopt.optimisation.choices.lots.listing import LotMargins, LotPlan
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.closing import close_gap, is_near_for_few_changes
from sparopt.optimisation.core.incumbent import Incumbent, Noise, Watcher, unwatched
from sparopt.optimisation.core.limit_prices import search_limit_prices
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.preferences import apply_preferences
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.solver import run_search, solution_of
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import conflicting_targets, none_found
from sparopt.progress import phase


def solve_with_lots(
    like: Evaluator,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> tuple[Evaluator, Solution]:
    """Choose the free lots of the evaluator's network. The evaluator that is returned has the chosen ones."""
    return solve_with_choices(LotSearch(like, goal, method, tolerance, clock), start, watcher)


class _Priced(NamedTuple):
    """A search at some lots, and multipliers at which to bound all lots."""

    search: Search
    multipliers: Floats
    family_bounds: Floats | None = None  # At the search's own lots, if they are known.


class _Proposal(NamedTuple):
    balanced: _Priced
    lead: Lead


class LotSearch(ChoiceSearch[LotPlan, _Proposal]):
    """An objective here is the goal's, plus the lots' own costs."""

    def __init__(self, like: Evaluator, goal: Goal, method: Method, tolerance: float, clock: Clock) -> None:
        network = like.network
        self._costs = AnnualCosts(network)
        offset = self._costs.offset(network.lots) - self._cost_of(network.lots)
        noise = Noise(tuning.STOCK_NOISE, NEGLIGIBLE)
        super().__init__(
            network, goal, method, Incumbent(tolerance, clock, noise, offset, sure_bound=-offset)
        )
        self._like = like
        self._opposed = has_opposed_targets(goal)
        # With the lots held, the multipliers stray from those that suit all lots. So the balanced ones bound
        # better, unless there are several service targets or assemblies, which need a whole solve to refine.
        self._bounds_balanced_first = (len(goal.targets) == 1 or self._opposed) and not len(like.layout.links)
        self._best_solve: _Priced | None = None  # The solve that gave the best plan.
        self._tightest: LotFloors | None = None  # The floors that gave the best bound.

    def propose(self, start: Start | None) -> _Proposal:
        chooser = self._new_chooser()
        with phase("choosing order quantities", self.seconds):
            multipliers, lead = chooser.balance(start)
        balanced = _Priced(chooser.search, multipliers)
        if self._bounds_balanced_first and not self.clock.limited:  # Under a time limit, a plan comes first.
            bounded = self._bound(balanced)
            # The floors' best lots know of no limit on a resource.
            lead = lead._replace(lack=bounded.lack) if self._opposed else bounded
        return _Proposal(balanced, lead)

    def solve_proposed(self, proposal: _Proposal) -> None:
        balanced, lead = proposal
        had_plan = self._solve_or_shrink(lead)
        if self._opposed and (not had_plan or self._is_far()):
            self._try_dearer_limits(balanced.multipliers)
        elif not had_plan:
            self._try_towards(lead.lots)
        self._try_previous()
        if self._bounds_balanced_first and self.clock.limited:
            self._bound(balanced)

    def try_others(self, proposal: _Proposal) -> None:
        incumbent = self.incumbent
        small = self.network.least.size <= tuning.SMALL_MODEL_PAIRS
        futile = not small and proposal.lead.lack > tuning.LOT_FUTILE * incumbent.distance
        if not futile and not (self._bounds_balanced_first and incumbent.done):
            self._follow_the_floors()
        worth_bounding = (small or self._opposed) and len(self.goal.targets) > 0
        if worth_bounding and not self._bounds_balanced_first and not incumbent.done:
            self._bound(proposal.balanced)

    def close(self) -> None:
        floors = self._tightest
        if self.incumbent.done or self.method == "marginal":
            return
        if self.method == "auto" and is_near_for_few_changes(self.incumbent, self._like):
            return
        with phase("closing", self.seconds):
            if floors is not None and len(floors.search.pricer.blocks) <= tuning.CLOSED_LOT_BLOCKS:
                most = tuning.MILP_PLANS if self.method == "milp" else tuning.LOT_PLANS
                margins = LotMargins(floors, self.incumbent, most)
                close_gap(self.incumbent, margins, tuning.LOT_MARGINS, self.clock)

    def solution(self) -> tuple[Evaluator, Solution]:
        assert self._best_solve is not None
        lots, stock = self.incumbent.found
        evaluator, goal = self._at(lots)
        search = Search(evaluator, goal, self.incumbent.tolerance, self.clock)
        search.seconds = self.seconds
        # A search's usual first bound would hold for these lots alone.
        search.incumbent = search.new_incumbent(self.incumbent.tolerance, self.clock, sure_bound=-goal.offset)
        search.pricer.load(stock)
        search.offer()
        search.incumbent.raise_bound(self.incumbent.bound - self._cost_of(lots))
        warnings = [*apply_preferences(search), *_capped_warnings(evaluator.network, self._costs)]
        return evaluator, solution_of(search, self._best_solve.multipliers, warnings)

    def _cost_of(self, lots: Ints) -> float:
        return float(self._costs.lot_costs(lots).sum())

    def _at(self, lots: Ints) -> tuple[Evaluator, Goal]:
        like = self._like
        evaluator = Evaluator(self.network.with_lots(lots), like.name, like.reallocate, like.tallies)
        return evaluator, replace(self.goal, offset=self._costs.offset(lots))

    def _new_chooser(self) -> Chooser:
        lots = economic_lots(self.network, self._costs)
        if self._like.previous:
            lots = kept_lots(self.network, self._like.previous, lots)
        evaluator, goal = self._at(lots)
        search = Search(evaluator, goal, self.incumbent.tolerance, self.clock)
        # The chooser moves to lots that the goal's offset is not for, so the usual first bound is void.
        search.incumbent = search.new_incumbent(self.incumbent.tolerance, self.clock, sure_bound=-np.inf)
        return Chooser(search, self._costs, self.incumbent.offset)

    def _is_far(self) -> bool:
        """Whether floors have been found, and they leave a wide gap."""
        return self._tightest is not None and self.incumbent.distance > tuning.LOT_FAR * self.incumbent.cost

    def _solve(self, lots: Ints, start: Start | None) -> None:
        """Offer the best stock for these lots. Raises UnreachableError or NoPlanError if there is none."""
        share = 1 - tuning.LOT_LACK if self._tightest else tuning.LOT_GAP_SHARE
        clock = self.clock.portion(anytime.LOT_ATTEMPT)
        search, proof = run_search(
            *self._at(lots),
            self.method,
            share * self.incumbent.tolerance,
            clock,
            start,
            self.incumbent.foresee,
        )
        self.count_seconds(search.seconds)
        found = search.incumbent
        if self.incumbent.offer(LotPlan(lots, found.found), found.objective + self._cost_of(lots)):
            found.clock = self.clock  # Its pricer goes on to bound all lots.
            self._best_solve = _Priced(search, proof.multipliers, proof.family_bounds)

    def _has_plan(self, lots: Ints, start: Start | None) -> bool:
        """Solve for these lots, and say whether they have a plan."""
        try:
            self._solve(lots, start)
        except (UnreachableError, NoPlanError):
            return False
        return True

    def _solve_or_shrink(self, lead: Lead) -> bool:
        """Solve for the lead's lots, or failing that for the least. Returns whether the lead's had a plan.

        Smaller lots need less stock, so if the least have no plan then no lots have, and the error stands.
        """
        if self._like.previous:
            return self._solve_or_keep(lead, self._like.previous)
        least = np.where(self.network.ordering.free, self.network.ordering.least, lead.lots)
        if np.array_equal(lead.lots, least):
            self._solve(lead.lots, lead.start)
            return True
        if self._has_plan(lead.lots, lead.start):
            return True
        self._solve(least, None)
        return False

    def _solve_or_keep(self, lead: Lead, previous: Previous) -> bool:
        """The same where changes are held back. The least lots may then be too many changes."""
        if self._has_plan(lead.lots, lead.start):
            return True
        resorts = last_resorts(self.network, previous, self.goal)
        errors: list[UnreachableError | NoPlanError] = []
        for lots in islice(resorts, tuning.LOT_RESORTS.at(self.network.least.size**2)):
            try:
                self._solve(lots, None)
                return False
            except (UnreachableError, NoPlanError) as error:
                errors.append(error)
        is_proved = all(isinstance(error, UnreachableError) for error in errors)
        if not is_proved or next(resorts, None) is not None:
            raise none_found(self.clock.cut_short)
        # An error's figures are for its own lots, so they stand only if no others were tried.
        raise errors[0] if len(errors) == 1 else conflicting_targets(self.network, self.goal)

    def _try_previous(self) -> None:
        """Solve for the approved lots, if the previous plan meets the targets and beats the best so far."""
        previous = self._like.previous
        if previous is None:
            return
        lots = kept_lots(self.network, previous, self.incumbent.found.lots)
        if np.array_equal(lots, self.incumbent.found.lots):
            return
        evaluator, goal = self._at(lots)
        measures = evaluator.totals(np.maximum(previous.stock, lots - 1))
        objective = goal.objective @ measures + self._cost_of(lots)
        if goal.met_by(measures) and objective < self.incumbent.objective:
            self._has_plan(lots, None)

    def _try_towards(self, lots: Ints) -> None:
        """Bisect between the best plan's lots and these, which have no plan."""
        if self.clock.expired:
            return
        origin = self.incumbent.found.lots
        multiple = self.network.ordering.multiple
        low, high = 0.0, 1.0
        for _ in range(tuning.LOT_HALVINGS):
            share = (low + high) / 2
            steps = ((lots - origin) // multiple * share).astype(np.int64)
            if self._has_plan(origin + steps * multiple, None):
                low = share
            else:
                high = share

    def _try_dearer_limits(self, multipliers: Floats) -> None:
        """One part's jump can put the balanced lots over a limit. A dearer limit shrinks them."""
        chooser = self._new_chooser()

        def trial(factor: Floats) -> Floats:
            lead = chooser.lead_at_limit_prices(multipliers * factor, self.clock)
            is_best = np.array_equal(lead.lots, self.incumbent.found.lots)
            dear_enough = is_best or self._has_plan(lead.lots, lead.start)
            return np.array([-1.0 if dear_enough else 1.0])

        search_limit_prices(trial, 1, tuning.LOT_DEARER_PRICES, lambda: self.incumbent.done)

    def _follow_the_floors(self) -> None:
        """Bound at the best plan's multipliers, and solve for the best lots there, while that pays."""
        incumbent = self.incumbent
        for solves_left in reversed(range(tuning.LOT_ATTEMPTS)):
            solved = self._best_solve
            assert solved is not None
            lead = self._bound(solved)
            if incumbent.done or lead.gain <= tuning.LOT_GAIN * incumbent.distance or not solves_left:
                return
            self._has_plan(lead.lots, lead.start)
            if incumbent.done or self._best_solve is solved:
                return

    def _bound(self, priced: _Priced) -> Lead:
        """Raise the bound by floors over all lots. Returns the best lots that the floors' search met."""
        with phase("bounding", self.seconds):
            lot_floors = LotFloors(priced.search, self._costs, priced.multipliers, priced.family_bounds)
            floors = lot_floors.floors(lack=tuning.LOT_LACK * self.incumbent.tolerance)
        bound = lot_floors.bound(floors)
        if self._tightest is None or bound > self.incumbent.bound:
            self._tightest = lot_floors
        self.incumbent.raise_bound(bound)
        buyers = floors.buyers
        lots, stock = lot_floors.buyers.plan_of(buyers)
        gain = float((buyers["first"] - buyers["value"]).sum())
        lack = float((buyers["value"] - buyers["floor"]).sum())
        return Lead(lots, Start(stock, priced.multipliers), gain, lack)


def _capped_warnings(network: Network, costs: AnnualCosts) -> list[str]:
    capped = network.ordering.free & (costs.lot_saving == 0) & (network.most >= MAX_STOCK)
    capped = network.nodes.any_by_part(capped & (network.lots == largest_lots(network, costs)))
    if not capped.any():
        return []
    parts = network.parts["part"][capped].tolist()
    text = (
        f"{some(parts)}: an order is limited to a year's demand, as nothing is paid to hold it; "
        "give an order_quantity for more"
    )
    return [noted("capped-orders", text, parts=parts)]
