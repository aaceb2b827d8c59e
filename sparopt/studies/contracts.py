"""The simulation that counts the months, quarters or years that miss the targets."""

from collections.abc import Sequence

from sparopt.errors import InputError, noted
from sparopt.literals import Judged
from sparopt.network.model import Network
from sparopt.simulation.judging import Effort, Judging
from sparopt.simulation.replications import Design
from sparopt.simulation.world import World
from sparopt.studies.promises import Promise


def named(promises: Sequence[Promise]) -> str:
    """Name the targets of a contract, as what a period misses."""
    if len(promises) == 2:
        return "either of the two targets"
    if len(promises) > 1:
        return f"any of the {len(promises):,} targets"
    kind = "promise" if promises[0].asked is None else "target"
    return f"the {kind}, {promises[0]},"


def require_targets(promises: Sequence[Promise]) -> None:
    if not promises:
        text = (
            "--judged needs a target for a period to miss: give --availability, --site-availability, "
            "--readiness, --backorders, --wait-hours, --fill-rate or --within, "
            "or set one in settings, fleet or targets"
        )
        raise InputError(noted("judged-without-target", text, options=["judged"]))


def judging(
    network: Network,
    world: World,
    design: Design,
    judged: Judged,
    promises: Sequence[Promise],
    effort: Effort,
) -> Judging:
    """Set up the simulation. Raises InputError if a run holds no whole period."""
    targets = [(promise.gauge, promise.standard) for promise in promises if promise.gauge]
    experiment = Judging(network, world, design, judged, targets, effort)
    if not experiment.periods_a_run:
        cause = "--years" if design.years else "horizon_years"
        text = f"--judged {judged}: {cause} is {experiment.years:g}, which holds no whole {judged}"
        raise InputError(noted("no-whole-period", text, judged=judged, years=experiment.years))
    return experiment
