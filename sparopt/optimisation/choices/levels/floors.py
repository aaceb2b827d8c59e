"""A floor under each case's value at given multipliers, with assemblies cut loose from their sub-parts."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.choices.levels.master import Costing
from sparopt.optimisation.choices.levels.trials import Trial, Trials
from sparopt.optimisation.choices.lots.buyers import Buyers, Others
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation, stop_allowance


class Costings(NamedTuple):
    floors: Costing  # Under the cost of any plan with that choice that meets the targets.
    likely: Costing  # With what the floors lack of plans that were found. It is no bound.


class _Floors:
    """Each case of an assembly has its own credits, which its sub-parts pay whatever their options."""

    def __init__(self, trials: Trials, weights: Floats, clock: Clock) -> None:
        self.trials = trials
        self.cases = trials.cases
        self.weights = weights
        self.credits, self.backorders, self.waits = np.zeros((3, *self.cases.demand.shape))
        self.floors = np.zeros(len(self.cases))
        self._whole: tuple[Floats, Floats] | None = None  # The credits and floors of the last whole pass.
        self.relaxed: list[tuple[Trial, Relaxation]] = []
        for trial in trials.built:
            pricer = trial.pricer
            if len(trial.assemblies) or pricer.evaluator.reallocate or trial.network.ordering.free.any():
                pricer.price(weights, clock)
            relaxation = trial.relaxed(weights)
            self.relaxed.append((trial, relaxation))
            if len(trial.assemblies):
                trial.write(self.credits, trial.assemblies, relaxation.first_credits())

    def bound(self, effort: float, clock: Clock) -> None:
        """Set the floors at each trial's own lots. A pass that is cut short gives way to the one before."""
        self._pass(effort, clock)
        if not clock.expired:
            self._whole = self.credits.copy(), self.floors.copy()
        elif self._whole:
            self.credits, self.floors = (kept.copy() for kept in self._whole)
            for trial, relaxation in self.relaxed:
                relaxation.set_credits(trial.read(self.credits))

    def _pass(self, effort: float, clock: Clock) -> None:
        assemblies = sum(len(trial.assemblies) for trial in self.trials.built)
        for trial, relaxation in self.relaxed:
            own = trial.own
            at = trial.case[trial.own]
            share = len(trial.assemblies) / max(assemblies, 1)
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
        """Take subgradient steps on the credits, against the option that each sub-part would then take."""
        step = np.full(self.credits.shape, tuning.FIRST_CREDIT_STEP)
        last = np.zeros_like(step)
        for _ in range(passes if self.credits.any() else 0):
            self.bound(effort, clock)
            if clock.expired:
                break
            best = self.cases.cheapest(self.floors + self.cases.steady + resources)
            sign = np.zeros_like(step)
            for trial, relaxation in self.relaxed:
                if len(trial.assemblies):
                    felt = self.backorders[best[trial.case]][trial.network.nodes.pairs]
                    beyond = relaxation.waits(felt) - trial.read(self.waits)
                    trial.write(sign, trial.assemblies, np.sign(beyond))
            step *= np.where(sign * last < 0, tuning.CREDIT_DAMPING, 1.0)
            self.credits = self.credits * np.exp(sign * step)
            last = sign

    def lacking(self) -> Floats:
        """By the case of a block's highest assembly: how far the block's floors are under its priced plan."""
        lacking = np.zeros(len(self.cases))
        for trial in self.trials.built:
            blocks = trial.pricer.blocks
            held = np.add.reduceat(self._fixed(trial) - self.floors[trial.case], blocks.start[:-1])
            tops = blocks.start[1:] - 1
            lack = np.maximum(trial.pricer.measures @ self.weights + held, 0.0)
            own = np.isin(tops, trial.assemblies)
            lacking[trial.case[tops[own]]] = lack[own]
        return lacking

    def uncovered(self) -> Floats:
        """A guess for the cases that have no floor: the holding of a stock that covers their pipelines."""
        cases = self.cases
        return np.asarray(
            tuning.COVERED_PIPELINE * cases.pipeline_holding() * ~self.trials.covered[cases.part]
        )

    def free_the_lots(self, lack: float, clock: Clock) -> None:
        """Where an order quantity is chosen, the floor must hold for them all."""
        for trial, relaxation in self.relaxed:
            if trial.network.ordering.free.any():
                buyers = Buyers(trial.pricer, trial.costs)
                families = trial.pricer.blocks.family.max() + 1
                others = Others(np.zeros(families), relaxation.relaxed["charge"].copy())
                floors = buyers.floors(self.weights, others, clock, lack).parts
                floors -= trial.network.nodes.sum_by_part(trial.costs.unheld)
                self.floors[trial.case[buyers.parts]] = floors[buyers.parts]


def cost_cases(
    trials: Trials,
    multipliers: Floats,
    resources: Floats,
    effort: tuning.CaseEffort,
    tolerance: float,
    clock: Clock,
) -> Costings:
    """Cost every case. `resources` is about what each would add to their cost, and only steers the work."""
    goal = trials.built[0].goal
    steady = trials.cases.steady
    weights = goal.weights(multipliers)
    floors = _Floors(trials, weights, clock.portion(anytime.PRICING_CASES))
    floors.tune(resources, effort.passes, effort.credits, clock.portion(anytime.TUNING_CREDITS))
    floors.bound(effort.boxes, clock)
    lacking = floors.lacking() + floors.uncovered()
    floors.free_the_lots(tuning.LOT_LACK * tolerance, clock)
    limits = float(multipliers @ goal.forgiven_limits)
    allowance = sum(stop_allowance(trial.pricer, weights) for trial in trials.built)
    constant = -limits - allowance - 1e-12 * abs(limits)
    return Costings(
        Costing(steady + floors.floors, constant), Costing(steady + floors.floors + lacking, constant)
    )
