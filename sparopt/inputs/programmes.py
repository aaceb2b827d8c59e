"""The periods that a question over the programme is answered on."""

from collections.abc import Sequence
from dataclasses import replace

from sparopt.demand.periods import PlannedPeriod
from sparopt.demand.timetable import read_timetable
from sparopt.errors import by_weight
from sparopt.evaluation.over_time.doubts import doubts_over_time
from sparopt.evaluation.over_time.following import followed
from sparopt.network.model import Network


def followed_periods(
    network: Network, periods: Sequence[PlannedPeriod], transient: bool
) -> list[PlannedPeriod]:
    """Return the periods with their real removals and pipelines. `network` is the model as it was read."""
    timetable = read_timetable(network, periods)
    networks = followed(timetable, transient)
    doubts = doubts_over_time(timetable, networks)
    return [
        period._replace(network=replace(own, warnings=by_weight([*own.warnings, *doubts])))
        for period, own in zip(periods, networks, strict=True)
    ]
