"""The order quantities of lower sites, and of the top sites above them, by a local search.

A change of one lot changes its whole tree's tables, so every family tries a change of the same kind in one
pass, and keeps it if it pays at the targets' multipliers. No bound reaches the lots that were not tried.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.errors import InputError, NoPlanError, UnreachableError, Weight, noted, refusal, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.lower_lots import demand_steps
from sparopt.network.model import Network
from sparopt.network.ordering import fitting
from sparopt.optimisation.choices.lots.approved import kept_lots
from sparopt.optimisation.choices.lots.buyers import economic_lots, largest_lots
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Watcher
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.solver import solve_goal
from sparopt.problem.annual import free_lots, searched_lots
from sparopt.problem.goal import Goal
from sparopt.progress import phase

Solve = Callable[[Network, Goal, Clock], tuple[Evaluator, Solution]]
Attempt = Callable[[Clock], tuple[Evaluator, Solution]]
_FOR_THESE_LOTS = (
    "where lower sites may order several at a time, the order quantities were found by a local search, so "
    "the bound and the gap hold only for those that were chosen"
)


def solve_with_lower_lots(
    network: Network, goal: Goal, evaluator: str, reallocate: bool, clock: Clock, solve: Solve
) -> tuple[Evaluator, Solution]:
    """Choose the lots that need a local search, if any do. `solve` finds the rest of a plan at given lots."""
    searched = searched_lots(network)
    if not searched.any():
        return solve(network, goal, clock)
    if evaluator == "exact":
        parts = network.parts["part"][network.nodes.any_by_part(searched)].tolist()
        text = (
            "--evaluator exact cannot be combined with order quantities below a top site, as it would be "
            f"for {some(parts)}; give those sites an order_quantity of 1 in supply"
        )
        raise refusal("cannot-combine", text, flag="--evaluator", parts=parts)
    search = LowerLotSearch(Evaluator(network, evaluator, reallocate, goal.tallies), goal, searched)
    seconds: dict[str, float] = {}
    with phase("choosing lower sites' order quantities", seconds):
        proposals = search.proposals(clock.portion(anytime.LOWER_LOTS))
    attempts = [partial(search.solve_at, solve, lots) for lots in proposals]
    chosen, solution = best_attempt(attempts, network, goal, clock)
    return chosen, replace(
        solution, seconds=seconds | solution.seconds, warnings=solution.warnings + search.warnings
    )


class _Moves:
    """The changes to try. Each gives lots for all nodes, and leaves those that are not searched alone."""

    def __init__(self, network: Network, costs: AnnualCosts, searched: Bools) -> None:
        self._network = network
        self._top = searched & network.nodes.top
        self._lower = searched & ~network.nodes.top
        self._multiple = network.ordering.multiple
        self._most = fitting(largest_lots(network, costs), self._multiple, network.most)

    def _set(self, lots: Ints, chosen: Bools, wanted: Floats | Ints) -> Ints:
        whole = np.rint(wanted / self._multiple).astype(np.int64) * self._multiple
        return np.where(chosen, np.clip(whole, self._network.ordering.least, self._most), lots)

    def _steps(self, lots: Ints) -> Ints:
        return demand_steps(self._network.nodes, self._network.flow, lots)

    def _under_whole_lots(self, lots: Ints) -> Ints:
        """A top site gains by ordering a whole number of the lots that it is asked for."""
        steps = self._steps(lots)
        return self._set(lots, self._top, np.maximum(np.rint(lots / steps), 1) * steps)

    def least(self, lots: Ints) -> Ints:
        return self._set(lots, self._lower, self._network.ordering.least)

    def alike(self, lots: Ints, factor: float = 1.0) -> Ints:
        """Make each part's lower lots multiples of one number, near their mean."""
        nodes = self._network.nodes
        mean = divide(nodes.sum_by_part(lots * self._lower), nodes.sum_by_part(self._lower), 1.0)
        base = np.maximum(np.rint(factor * mean), 1)[nodes.part]
        return self._under_whole_lots(
            self._set(lots, self._lower, np.maximum(np.rint(lots / base), 1) * base)
        )

    def scaled(self, lots: Ints, chosen: Bools, share: float) -> Ints:
        """Move the chosen lots by this share, and by at least one step. Common divisors are kept."""
        nodes = self._network.nodes
        steps = self._steps(lots)
        own_step = np.where(nodes.top, steps, np.maximum(lots // steps[nodes.supplier], 1))
        own_step = np.where(nodes.top | (steps[nodes.supplier] > 1), own_step, 1)
        own_step = np.maximum(own_step, self._multiple)
        change = np.sign(share) * np.maximum(np.rint(abs(share) * lots / own_step), 1) * own_step
        return self._under_whole_lots(self._set(lots, chosen, lots + change))

    def of_round(self, share: float, by_site: bool) -> Iterator[Callable[[Ints], Ints]]:
        """Yield the moves of one round, with steps of about this share."""
        groups = [self._lower, self._top]
        if by_site:
            nodes = self._network.nodes
            groups += [self._lower & (nodes.site == site) for site in np.unique(nodes.site[self._lower])]
        for chosen in groups:
            for signed in (-share, share):
                yield partial(self.scaled, chosen=chosen, share=signed)
        yield self.alike
        if by_site:
            yield partial(self.alike, factor=0.5)


class LowerLotSearch:
    def __init__(self, like: Evaluator, goal: Goal, searched: Bools) -> None:
        """`like` has the network as it is given, with its least lots."""
        self.warnings: list[str] = []
        self._like = like
        self._goal = goal
        self._searched = searched
        self._costs = AnnualCosts(like.network)
        self._open = like.network.with_free_lots(like.network.ordering.free | searched)
        self._moves = _Moves(self._open, self._costs, searched)
        self._is_small = searched.size <= tuning.SMALL_LOWER_LOT_PAIRS
        self._family = like.blocks.family[like.nodes.part]

    def _at(self, network: Network, lots: Ints) -> tuple[Network, Goal]:
        return network.with_lots(lots), replace(self._goal, offset=self._costs.offset(lots))

    def _held_at(self, lots: Ints) -> tuple[Evaluator, Goal]:
        like = self._like
        network, goal = self._at(like.network.with_free_lots(np.zeros_like(self._searched)), lots)
        return Evaluator(network, like.name, like.reallocate, like.tallies), goal

    def _first_lots(self) -> Ints:
        lots = economic_lots(self._open, self._costs)
        previous = self._like.previous
        return kept_lots(self._open, previous, lots) if previous else lots

    def _multipliers(self, trials: list[Ints], clock: Clock) -> Floats | None:
        """Return those of a rough plan at the first of these lots that have one."""
        if not self._goal.targets:
            return np.zeros(0)
        for lots in trials:
            evaluator, goal = self._held_at(lots)
            with suppress(UnreachableError, NoPlanError):
                goal = replace(goal, plan_only=True)
                return solve_goal(evaluator, goal, "marginal", tuning.LOWER_LOT_GAP, clock).multipliers
        return None

    def _priced(self, lots: Ints, stock: Ints, weights: Floats, clock: Clock) -> tuple[Floats, Ints]:
        """Return each family's value under these lots, and the stock that gives it."""
        pricer = Pricer(self._held_at(lots)[0], self._goal.counts_fill)
        pricer.patience[:] = tuning.LOT_PATIENCE
        pricer.load(np.clip(stock, pricer.least, pricer.most))
        pricer.price(weights, clock)
        values = np.bincount(pricer.blocks.family_of_block, pricer.measures @ weights)
        of_lots = np.bincount(self._family, self._costs.lot_costs(lots))
        return np.asarray(values + of_lots, float), pricer.stock

    def _improved(self, lots: Ints, weights: Floats, clock: Clock) -> Ints:
        values, stock = self._priced(lots, lots, weights, clock)
        moves = self._moves

        def has_paid(trial: Ints) -> bool:
            if np.array_equal(trial, lots) or clock.expired:
                return False
            found, its_stock = self._priced(trial, stock + trial - lots, weights, clock)
            better = found < values - 1e-9 * np.abs(values)
            has_changed = (trial != lots)[better[self._family]].any()
            np.copyto(values, found, where=better)
            np.copyto(lots, trial, where=better[self._family])
            np.copyto(stock, its_stock, where=better[self._family])
            return bool(has_changed)

        has_paid(np.where(self._searched, economic_lots(self._open, self._costs), lots))
        has_paid(moves.least(lots))
        for share in tuning.LOWER_LOT_STEPS:
            by_site = self._is_small and share == tuning.LOWER_LOT_STEPS[-1]
            for _ in range(tuning.LOWER_LOT_ROUNDS if self._is_small else 1):
                paid = [has_paid(move(lots)) for move in moves.of_round(share, by_site)]
                if not any(paid):
                    break
        return lots

    def proposals(self, clock: Clock) -> list[Ints]:
        """Return the lots that are worth a whole solve, the likeliest first and the least last."""
        least = self._like.network.lots
        first = self._first_lots()
        found = [first, least]
        try:
            multipliers = self._multipliers(found, clock.portion(anytime.MULTIPLIERS))
            if multipliers is not None:
                found.insert(0, self._improved(first.copy(), self._goal.weights(multipliers), clock))
        except InputError as error:
            if error.code != "too-large":
                raise
            text = f"lower sites' order quantities were not chosen, as {error}"
            self.warnings.append(noted("lower-lots-not-chosen", text, Weight.CHANGES_ANSWER))
            return [least]
        found = [np.where(self._searched, lots, least) for lots in found]
        return list({lots.tobytes(): lots for lots in found}.values())

    def solve_at(self, solve: Solve, lots: Ints, clock: Clock) -> tuple[Evaluator, Solution]:
        """Solve for these lots. Where they leave a part no lower lots, its top sites' are free again."""
        network, goal = self._at(self._like.network, lots)
        network = network.with_free_lots(free_lots(network)).with_searched_lots(self._searched)
        return solve(network, goal, clock)


def of_the_best(watcher: Watcher) -> Watcher:
    """Return a watcher for several attempts, which passes over those that are dearer than an earlier one."""
    least = np.inf

    def tell(cost: float, bound: float) -> None:
        nonlocal least
        if cost <= least:
            least = cost
            watcher(cost, bound)

    return tell


def _cost_a_year(found: tuple[Evaluator, Solution]) -> float:
    evaluator, solution = found
    changeable = float(solution.goal.objective @ evaluator.totals(solution.stock)) + solution.goal.offset
    return changeable + AnnualCosts(evaluator.network).steady


def best_attempt(
    attempts: Sequence[Attempt], network: Network, goal: Goal, clock: Clock
) -> tuple[Evaluator, Solution]:
    """Return the best of these solves at given lots. If none has a plan, raise the error of the last.

    The first is the best at the multipliers. Only whole units in a small model, or limits, can upset that.
    """
    is_small = len(network.nodes) <= tuning.SMALL_LOWER_LOT_PAIRS
    tries_all = (is_small and bool(goal.targets)) or not goal.service.all()
    found = []
    for attempt in attempts:
        is_last = attempt is attempts[-1]
        try:
            found.append(attempt(clock.portion(anytime.LOT_ATTEMPT) if tries_all and not is_last else clock))
        except (UnreachableError, NoPlanError):
            if is_last and not found:
                raise
        if found and (not tries_all or clock.expired):
            break
    evaluator, solution = min(found, key=_cost_a_year)
    return evaluator, for_chosen_lots(solution)


def for_chosen_lots(solution: Solution) -> Solution:
    """Return the solution, marked as one whose bound does not reach other lots."""
    if solution.for_chosen_lots:
        return solution
    warning = noted("bound-for-chosen-lots", _FOR_THESE_LOTS, Weight.MINOR)
    return replace(solution, for_chosen_lots=True, warnings=[*solution.warnings, warning])
