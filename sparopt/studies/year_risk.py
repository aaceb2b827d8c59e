"""For a report's first page: the chance that a year misses, from a short, repeatable simulation."""

from typing import TYPE_CHECKING

from sparopt.errors import InputError
from sparopt.formatting import text
from sparopt.progress import say
from sparopt.simulation.judging import Effort, Misses
from sparopt.simulation.replications import Design
from sparopt.studies import assurance, contracts
from sparopt.studies.promises import Promise, Promises

if TYPE_CHECKING:
    from sparopt.results.plan import Result

_EFFORT = Effort(demands=3e6, least_runs=20)
_PRECISION = 0.02
_NOT_GIVEN = "The chance that a single year misses is not given, as"


def _judged(result: "Result", promises: Promises) -> list[Promise]:
    """Without a target, the figure that the plan promises."""
    return promises.service or [
        promises.overall("backorders" if result.availability is None else "availability")
    ]


def _simulated_years(result: "Result", promises: Promises) -> Misses | None:
    """None if the model is too large."""
    say("simulating, for the chance that a year misses")
    try:
        world = promises.world(result)
        experiment = contracts.judging(
            result._network, world, Design(), "year", _judged(result, promises), _EFFORT
        )
        if not experiment.fits_the_effort:
            return None
        return experiment.misses(lambda found: found.half_width <= _PRECISION)
    except InputError:  # It has passed one of the simulator's limits.
        return None


def sentences(result: "Result") -> list[str]:
    """An assurance that is by the year has said it all."""
    if result.contract and result.contract.judged == "year":
        return assurance.sentences(result)
    return [*assurance.sentences(result)[:1], _on_a_year(result)]


def _on_a_year(result: "Result") -> str:
    """A plan with an assurance is judged on the targets that were asked for, and not on the raised ones."""
    network = result._network
    provisioned = network.supply.provisioned[network.nodes.any_by_part(network.flow.demand)].any()
    if provisioned and network.supply.horizon_years < 1:
        return f"{_NOT_GIVEN} the horizon is shorter than a year."
    promises = result._asked or Promises(result, result._wanted)
    years = _simulated_years(result, promises)
    if years is None:
        return f"{_NOT_GIVEN} the model is too large to simulate for this page."
    judged = _judged(result, promises)
    words = (
        f"In simulation, the chance that a year misses {contracts.named(judged)} "
        f"is {text.chance(years.chance)} ({text.chance(years.low)} to {text.chance(years.high)})"
    )
    if provisioned:
        words += ", on average over the horizon"
    if network.level_spread is not None:
        words += ", unless demand shifts from its past level"
    if len(judged) > 1 and not judged[0].where:
        words += f"; {text.chance(years.by_target[0])} of the simulated years miss {judged[0]}"
    return f"{words}."
