"""A floor under each case's value at given multipliers, with assemblies cut loose from their sub-parts."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.choices.levels.master import Costing
from sparopt.optimisation.choices.levels.trials import Trial, Trials
from sparopt.optimisation.choices.lots.buyers import Buyers
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation, stop_allowance
from sparopt.units import DAYS_PER_YEAR


class Costings(NamedTuple):
    floors: Costing  # No plan that meets the targets costs less than these make its choice.
    likely: Costing  # With what the floors lack of plans that were found. It is no bound.


class _Floors:
    """Each case of an assembly has its own credits, which its sub-parts pay whatever their options."""

    def __init__(self, trials: Trials, weights: Floats, clock: Clock) -> None:
        self.trials, self.cases, self.weights = trials, trials.cases, weights
        self.credits, self.backorders, self.waits = np.zeros((3, *self.cases.demand.shape))
        self.floors = np.zeros(len(self.cases))
        self._whole: tuple[Floats, Floats] | None = None
        self.relaxed: list[tuple[Trial, Relaxation]] = []
        for trial in trials.each:
            pricer = trial.pricer
            if len(trial.assemblies) or pricer.evaluator.reallocate or trial.network.ordering.free.any():
                pricer.price(weights, clock)
            self.relaxed.append((trial, relaxation := trial.relaxed(weights)))
            if len(trial.assemblies):
                trial.write(self.credits, trial.assemblies, relaxation.first_credits())

    def bound(self, effort: float, clock: Clock) -> None:
        """At each trial's own order quantities. A pass that time cuts short gives way to the one before."""
        self._pass(effort, clock)
        if not clock.expired:
            self._whole = self.credits.copy(), self.floors.copy()
        elif self._whole:
            self.credits, self.floors = (each.copy() for each in self._whole)
            for trial, relaxation in self.relaxed:
                relaxation.set_credits(trial.read(self.credits))

    def _pass(self, effort: float, clock: Clock) -> None:
        assemblies = sum(len(trial.assemblies) for trial in self.trials.each)
        for trial, relaxation in self.relaxed:
            own, at, share = trial.own, trial.case[trial.own], len(trial.assemblies) / max(assemblies, 1)
            relaxation.set_credits(trial.read(self.credits))
            floors = relaxation.bound_parts(own, effort * max(share, 1 / len(self.relaxed)), clock)
            self.floors[at] = (floors + self._fixed(trial))[own]
            trial.write(self.backorders, own, relaxation.relaxed["chosen_backorders"])
            trial.write(self.waits, own, relaxation.relaxed["chosen_wait"])

    @staticmethod
    def _fixed(trial: Trial) -> Floats:
        """What each part's stock costs beside its measures."""
        return trial.network.nodes.sum_by_part(trial.costs.lot_costs(trial.network.lots) - trial.costs.unheld)

    def tune(self, resources: Floats, passes: int, effort: float, clock: Clock) -> None:
        """Subgradient steps, against the option that each sub-part would then take."""
        step = np.full(self.credits.shape, tuning.FIRST_CREDIT_STEP)
        last = 0 * step
        for _ in range(passes if self.credits.any() else 0):
            self.bound(effort, clock)
            if clock.expired:
                break
            best, sign = self.cases.cheapest(self.floors + self.cases.steady + resources), 0 * step
            for trial, relaxation in self.relaxed:
                if len(trial.assemblies):
                    felt = self.backorders[best[trial.case]][trial.network.nodes.pairs]
                    beyond = relaxation.waits(felt) - trial.read(self.waits)
                    trial.write(sign, trial.assemblies, np.sign(beyond))
            step *= np.where(sign * last < 0, tuning.CREDIT_DAMPING, 1.0)
            self.credits, last = self.credits * np.exp(sign * step), sign

    def lacking(self) -> Floats:
        """By the case of a block's highest assembly: how far the block's floors are under its priced plan."""
        lacking = np.zeros(len(self.cases))
        for trial in self.trials.each:
            blocks = trial.pricer.blocks
            held = np.add.reduceat(self._fixed(trial) - self.floors[trial.case], blocks.start[:-1])
            tops, lack = blocks.start[1:] - 1, np.maximum(trial.pricer.measures @ self.weights + held, 0.0)
            own = np.isin(tops, trial.assemblies)
            lacking[trial.case[tops[own]]] = lack[own]
        return lacking

    def uncovered(self) -> Floats:
        """A guess for the cases that have no floor: the holding of a stock that covers their pipelines."""
        cases = self.cases
        holding = (
            cases.network.nodes.max_by_part(self.trials.each[0].costs.unit_holding) * ~self.trials.covered
        )
        days = cases.by_option([variant.supply.days for variant in cases.variants])[cases.option, cases.part]
        units = tuning.COVERED_PIPELINE * (cases.demand * days).sum(axis=1) / DAYS_PER_YEAR
        return np.asarray(units * holding[cases.part])

    def free_the_lots(self, lack: float, clock: Clock) -> None:
        """Where an order quantity is chosen, the floor must hold for them all."""
        for trial, relaxation in self.relaxed:
            if trial.network.ordering.free.any():
                buyers, families = Buyers(trial.pricer, trial.costs), trial.pricer.blocks.family.max() + 1
                loose = np.zeros(families), relaxation.relaxed["charge"].copy()
                floors = buyers.floors(
                    self.weights, loose, clock, lack
                ).parts - trial.network.nodes.sum_by_part(trial.costs.unheld)
                self.floors[trial.case[buyers.parts]] = floors[buyers.parts]


def cost_cases(
    trials: Trials,
    multipliers: Floats,
    resources: Floats,
    effort: tuning.CaseEffort,
    tolerance: float,
    clock: Clock,
) -> Costings:
    """`resources` is about what each case would add to their cost. It steers the work and no more."""
    goal, steady = trials.each[0].goal, trials.cases.steady
    floors = _Floors(trials, weights := goal.weights(multipliers), clock.portion(anytime.PRICING_CASES))
    floors.tune(resources, effort.passes, effort.credits, clock.portion(anytime.TUNING_CREDITS))
    floors.bound(effort.boxes, clock)
    lacking = floors.lacking() + floors.uncovered()
    floors.free_the_lots(tuning.LOT_LACK * tolerance, clock)
    limits = float(multipliers @ goal.forgiven_limits)
    allowance = sum(stop_allowance(trial.pricer, weights) for trial in trials.each)
    constant = -limits - allowance - 1e-12 * abs(limits)
    return Costings(
        Costing(steady + floors.floors, constant), Costing(steady + floors.floors + lacking, constant)
    )
