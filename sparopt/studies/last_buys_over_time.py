"""The parts that must last, where a plan holds a stock in each period of the programme."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.demand.last_buys import listed_parts, over_their_spans
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Weight, by_weight, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.running_out import EVALUATOR
from sparopt.inputs.last_buys import stretches_of
from sparopt.network.model import Network, busiest_of
from sparopt.network.timetable import Timetable
from sparopt.results.last_buys import last_buys_table


def never_replacing_provisioned(timetable: Timetable) -> Timetable:
    """Return the timetable in which a provisioned part is an ordinary one whose last buy is past."""
    provisioned = timetable.networks[0].supply.provisioned
    if not provisioned.any():
        return timetable

    def reordering(network: Network) -> Network:
        policy = np.where(provisioned, "reorder", network.supply.policy).astype(object)
        return replace(network, supply=replace(network.supply, policy=policy))

    networks = [reordering(network) for network in timetable.networks]
    return replace(timetable, networks=networks, last_buy=np.where(provisioned, -1, timetable.last_buy))


def _on_provisioned_parts(network: Network) -> list[str]:
    names = network.parts["part"][network.supply.provisioned].tolist()
    if not names:
        return []
    text = (
        f"{some(names)}: bought in the first period, for the whole programme at least. The figures count no "
        "emergency buys, so a unit that is short stays short; solve weighs their cost"
    )
    return [noted("provisioned-in-first-period", text, Weight.CHANGES_ANSWER, parts=names)]


def with_last_buys(
    timetable: Timetable, steady: Sequence[PlannedPeriod], periods: Sequence[PlannedPeriod]
) -> list[PlannedPeriod]:
    """Return the `periods`, which have their real removals, with the parts that must last."""
    busiest = busiest_of(timetable.networks)
    if not listed_parts(busiest).any():
        return list(periods)
    stretches = stretches_of(timetable, [period.network for period in periods])
    lasting = over_their_spans(replace(busiest, warnings=()), steady, stretches, whole_programme=True)
    last_open = np.where(busiest.supply.provisioned, np.minimum(timetable.last_buy, 0), timetable.last_buy)
    notes = [*lasting.warnings, *_on_provisioned_parts(busiest)]
    return [
        period._replace(
            network=replace(period.network, warnings=by_weight([*period.network.warnings, *notes])),
            lasting=lasting,
            closed=(place > last_open)[lasting.nodes.part],
        )
        for place, period in enumerate(periods)
    ]


def _last_open_places(periods: Sequence[PlannedPeriod]) -> Ints:
    """Return by node the last period in which it can be bought for, or else the first."""
    open_periods = np.sum(
        [np.logical_not(period.closed) for period in periods if period.closed is not None], 0
    )
    return np.asarray(np.maximum(open_periods - 1, 0))


def last_buys_of(periods: Sequence[PlannedPeriod], stocks: Sequence[Ints]) -> pd.DataFrame | None:
    """Return the table of last buys under each period's stock, or None if no part must last."""
    lasting = periods[0].lasting
    if lasting is None:
        return None
    stock = np.array(stocks)[_last_open_places(periods), np.arange(len(lasting.nodes))]
    evaluator = Evaluator(lasting, EVALUATOR)
    return last_buys_table(evaluator, stock, evaluator.evaluate(stock))
