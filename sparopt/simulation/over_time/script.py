"""What is sure to happen in every run of a programme, in order of time."""

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.network.head_start import head_start_days
from sparopt.network.model import Network
from sparopt.network.timetable import Timetable, due_days
from sparopt.simulation.world import REVISION, World

# `which` is a period, a fleet row, a node, a revision or a source, as the `kind` needs.
EVENT = record(whole="kind which units", real="time")
# Events of the same time happen in this order.
END, CLOSE, RETIRE, START, ENTER, LEAVE, DELIVER, REVISE, PLANNED = range(9)
# A top site is CLOSEd after its last buy, and parts RETIRE as their support ends.
BEFORE_THE_START = -1  # In place of a period.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples fall evenly from 0 to 1.


def _events(kind: int, times: Floats, which: Ints | int = 0, units: Ints | int = 1) -> Array:
    events = np.zeros(len(times), EVENT)
    events["kind"] = kind
    events["time"] = times
    events["which"] = which
    events["units"] = units
    return events


def _periods(timetable: Timetable, first_day: float) -> list[Array]:
    places = np.arange(len(timetable))
    return [
        _events(START, np.array([first_day]), BEFORE_THE_START),
        _events(START, timetable.starts, places),
        _events(END, timetable.ends, places),
    ]


def _systems(timetable: Timetable, first_day: float) -> list[Array]:
    systems = timetable.systems
    enters = systems.entered > first_day
    leaves = np.isfinite(systems.left)
    return [
        _events(ENTER, systems.entered[enters], systems.row[enters]),
        _events(LEAVE, systems.left[leaves], systems.row[leaves]),
    ]


def _last_buys(timetable: Timetable, network: Network) -> list[Array]:
    nodes = network.nodes
    closing = np.flatnonzero(nodes.top & timetable.has_last_buy[nodes.part])
    retiring = np.unique(timetable.end_of(timetable.support_until))
    return [
        _events(CLOSE, timetable.end_of(timetable.last_buy[nodes.part[closing]]), closing),
        _events(RETIRE, retiring[np.isfinite(retiring)]),
    ]


def _deliveries(timetable: Timetable, network: Network, stock: Ints, first_day: float) -> Array:
    """The units that are bought for a period come in time to serve it. A pool takes them one by one."""
    more = np.diff(stock, axis=0, prepend=stock[:1])
    period, node = np.nonzero(more > 0)
    units = more[period, node]
    singly = network.lending.lent[node]
    days = timetable.starts[period] - head_start_days(timetable.networks)[node]
    events = _events(DELIVER, np.maximum(days, first_day), node, np.where(singly, 1, units))
    return np.repeat(events, np.where(singly, units, 1))


def revisions(timetable: Timetable, network: Network, stock: Ints, lots: Ints) -> Array:
    """Return the levels that are lowered and the lots that change. Both arrays are periods × nodes."""
    change = np.minimum(np.diff(stock, axis=0, prepend=stock[:1]), 0)
    change[:, network.supply.provisioned[network.nodes.part]] = 0
    period, node = np.nonzero((change < 0) | (np.diff(lots, axis=0, prepend=lots[:1]) != 0))
    revised = np.zeros(len(node), REVISION)
    revised["time"] = timetable.starts[period]
    revised["node"] = node
    revised["change"] = change[period, node]
    revised["lot"] = lots[period, node]
    return revised


def _planned_sources(timetable: Timetable, network: Network, world: World, node: int, days: Floats) -> Ints:
    """Share planned removals among a node's fleet rows, by the units that are fitted on each day.

    Where none is fitted, they go to the node's last source, which belongs to no system.
    """
    sources = np.flatnonzero(world.sources["node"] == node)
    systems = timetable.systems
    fitted = np.zeros((len(days), len(sources)))
    for place, row in enumerate(world.sources["group"][sources[:-1]]):
        own = systems.row == row
        present = np.searchsorted(systems.entered[own], days, "right")
        present -= np.searchsorted(systems.left[own], days, "right")
        fitted[:, place] = (
            present * network.structure.places[network.nodes.part[node], network.fleet.system[row]]
        )
    fitted[:, -1] = ~fitted.any(axis=1)
    cumulative = np.cumsum(fitted, axis=1)
    draws = (np.arange(len(days)) * _GOLDEN + 0.5) % 1 * cumulative[:, -1]
    return np.asarray(sources[(cumulative <= draws[:, None]).sum(axis=1)])


def _planned_work(timetable: Timetable, network: Network, world: World) -> list[Array]:
    events = []
    for node in np.flatnonzero(timetable.planned.any(axis=0)).tolist():
        spans = zip(timetable.planned[:, node].tolist(), timetable.starts, timetable.ends, strict=True)
        days = np.concatenate([due_days(*span) for span in spans])
        days = days[days < timetable.end_of(timetable.support_until)[network.nodes.part[node]]]
        events.append(_events(PLANNED, days, _planned_sources(timetable, network, world, node, days)))
    return events


def write_script(
    timetable: Timetable, network: Network, world: World, stock: Ints, first_day: float
) -> Array:
    """Return the events from the day on which the warm-up starts. `stock` is periods × nodes."""
    events = np.concatenate(
        [
            *_periods(timetable, first_day),
            *_systems(timetable, first_day),
            *_last_buys(timetable, network),
            _deliveries(timetable, network, stock, first_day),
            _events(REVISE, *np.unique(world.revisions["time"], return_index=True)),
            *_planned_work(timetable, network, world),
        ]
    )
    return np.asarray(events[np.lexsort((events["kind"], events["time"]))])
