"""The chance that a year misses, from a simulation that is short and repeatable enough for a report."""

from dataclasses import dataclass
from typing import Literal

from sparopt.errors import InputError
from sparopt.progress import raise_if_stopped, say
from sparopt.results.plan import Plan
from sparopt.simulation.judging import Effort, Misses
from sparopt.simulation.replications import Design
from sparopt.studies import contracts
from sparopt.studies.plan_study import PlanStudy
from sparopt.studies.promises import Promise, Promises

_EFFORT = Effort(demands=3e6, least_runs=20)
_PRECISION = 0.02


@dataclass(frozen=True)
class YearRisk:
    judged: list[Promise]  # What a year may miss.
    misses: Misses
    over_the_horizon: bool  # Whether provisioned parts make it a mean over the horizon.


def _simulated_years(plan: Plan, promises: Promises, judged: list[Promise]) -> Misses | None:
    """None if the model is too large."""
    raise_if_stopped()
    say("simulating, for the chance that a year misses")
    try:
        experiment = contracts.judging(plan.network, promises.world(plan), Design(), "year", judged, _EFFORT)
        if not experiment.fits_the_effort:
            return None
        return experiment.misses(lambda found: found.half_width <= _PRECISION)
    except InputError:  # It has passed one of the simulator's limits.
        return None


def year_risk(study: PlanStudy) -> YearRisk | Literal["short horizon", "too large"]:
    """Simulate the plan's years, or say why that cannot be done.

    A plan with an assurance is judged on the targets that were asked for, and not on the raised ones. A plan
    with no target is judged on its own promise.
    """
    plan = study.plan
    network = plan.network
    provisioned = bool(network.supply.provisioned[network.nodes.any_by_part(network.flow.demand)].any())
    if provisioned and network.supply.horizon_years < 1:
        return "short horizon"
    promises = study.assured.promises if study.assured else Promises(plan, plan.wanted)
    own_measure = "backorders" if plan.availability is None else "availability"
    judged = promises.service or [promises.overall(own_measure)]
    misses = _simulated_years(plan, promises, judged)
    return "too large" if misses is None else YearRisk(judged, misses, provisioned)
