"""What a run needs to act out rush supply, and to time its requests against windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, record
from sparopt.compiling import by_reference
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR, HOURS_PER_DAY

# A node `buys` in an emergency, or has its shipments `rushed`. `units` counts those of either kind.
RUSH = record(whole="units", real="days cost", flags="buys rushed")
# What is kept of a run's rush supply.
RUSH_FIGURES = range(3)
SHIPMENTS, PURCHASES, RUSH_COST = RUSH_FIGURES
# Who gets a rushed unit depends on the units already on their way, so a start is remembered for longer.
RUSH_CYCLES = 4


@by_reference
class Urgency(NamedTuple):
    nodes: Array
    window_days: Floats
    # Periods × tally rows × windows: the requests that were met in time, by the period in which they were
    # made. The last period is what the whole ones leave of the run.
    in_time: Floats
    counted_days: float  # Requests that are made from then on are not timed.
    # In a programme, the days on which periods start and end. `in_time` then has the span after each.
    edges: Floats = np.zeros(0)

    def fresh(self, days: float, periods: int, rows: int) -> "Urgency":
        """Return a copy with nothing counted, for a run of so many days, whole periods and tally rows."""
        in_time = np.zeros((periods + 1, rows, len(self.window_days)))
        return Urgency(self.nodes.copy(), self.window_days, in_time, days)

    def rush_a_year(self) -> Floats:
        """Return the RUSH_FIGURES that have been counted."""
        nodes = self.nodes
        weights = np.array([nodes["rushed"], nodes["buys"], nodes["cost"]])
        return np.asarray(weights @ nodes["units"] * DAYS_PER_YEAR / self.counted_days)


def read_urgency(network: Network, window_hours: Sequence[float]) -> Urgency | None:
    """Return None if nothing is rushed or timed. The simulator is then compiled without either."""
    rush = network.rush
    if rush is None and not window_hours:
        return None
    nodes = np.zeros(len(network.nodes), RUSH)
    if rush is not None:
        nodes["buys"] = rush.rushed & network.nodes.top
        nodes["rushed"] = rush.rushed & ~network.nodes.top
        nodes["days"] = np.nan_to_num(rush.days)
        nodes["cost"] = np.where(rush.rushed, rush.cost, 0.0)
    window_days = np.array(window_hours, float) / HOURS_PER_DAY
    return Urgency(nodes, window_days, np.zeros((0, 0, 0)), 0.0)
