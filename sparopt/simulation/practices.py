"""What a run needs to act out criticality, redundancy, cannibalising, lending, shops, tests and ageing."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide, offsets, record
from sparopt.compiling import by_reference
from sparopt.errors import refusal
from sparopt.network.life import has_life_limit
from sparopt.network.model import Network
from sparopt.simulation.agenda import NONE
from sparopt.units import DAYS_PER_YEAR

# What a node does beyond the textbook. Its pool's members are a range of `Practices.members`, and they wait
# at
# the first one's shelf.
HABIT = record(whole="first_member last_member", real="lateral_days sound test_days bench_cv")
# A source's places in one system, and the life in days of the units that run there. The calendar's
# limit is kept apart, as over a programme the others follow the use.
FIT = record(
    whole="first_gap places needed running", real="critical scale_days limit_days calendar_days shape"
)
_MOST_PLACES = 40_000_000


@by_reference
class Practices(NamedTuple):
    habits: Array
    members: Ints  # The lent nodes, pool by pool.
    fits: Array
    cannibalises: bool
    pace: Floats  # How fast each source's units age in this run; 0 where they have no life limit.
    gaps: Ints  # For each source whose holes are placed: those in each system, then their total.
    lacking: Ints  # In each system: the parts that it has too few of.

    def fresh(self) -> "Practices":
        return self._replace(gaps=self.gaps.copy(), lacking=self.lacking.copy())


def _habits(network: Network) -> Array:
    nodes = network.nodes
    shops = network.shops
    lending = network.lending
    habits = np.zeros(len(nodes), HABIT)
    members = np.diff(lending.start)
    habits["first_member"][lending.pooled] = np.repeat(lending.start[:-1], members)
    habits["last_member"][lending.pooled] = np.repeat(lending.start[1:], members)
    habits["lateral_days"] = lending.days[nodes.site]
    habits["test_days"] = network.supply.test_days
    habits["sound"] = network.parts.filled("no_fault_fraction", 0.0)[nodes.part]
    habits["bench_cv"] = NONE  # A part's own repairers keep to the run's kind of times.
    listed = shops.shop < len(shops.table)
    habits["bench_cv"][shops.node[listed]] = shops.bench_cv[shops.shop[listed]]
    return habits


def _fits(network: Network, sources: Array) -> Array:
    from scipy.special import gamma

    fleet = network.fleet
    parts = network.parts
    structure = network.structure
    fits = np.zeros(len(sources), FIT)
    fits["first_gap"] = NONE
    fits["critical"] = parts.filled("critical_fraction", 1.0)[network.nodes.part[sources["node"]]]
    on = np.flatnonzero(sources["group"] < len(fleet))
    node = sources["node"][on]
    row = sources["group"][on]
    part = network.nodes.part[node]
    for name, units in (("places", structure.places), ("needed", structure.needed)):
        fits[name][on] = units[part, fleet.system[row]]
    placed = network.cannibalises | (fits["needed"] < fits["places"])[on]
    fits["first_gap"][on[placed]] = offsets(fleet.count[row[placed]] + 1)[:-1]

    shape = parts.filled("weibull_shape", 1.0)[part]
    running = structure.fitted[part, fleet.system[row]]
    whole = np.ceil(running)  # Half a unit fitted is one that runs half the hours.
    days_per_hour = DAYS_PER_YEAR / fleet.use[part, row] * whole / running
    mean_life = divide(1.0, network.site_failure_rate[node], np.inf)
    fits["running"][on] = whole * has_life_limit(parts)[part]
    fits["shape"][on] = shape
    fits["scale_days"][on] = mean_life / gamma(1 + 1 / shape) * days_per_hour
    fits["limit_days"][on] = parts.filled("life_hours", np.inf)[part] * days_per_hour
    fits["calendar_days"][on] = parts.filled("life_days", np.inf)[part]
    return fits


def read_practices(network: Network, sources: Array) -> Practices | None:
    """Return a model's practices, or None if it has none. Its simulator is then compiled without them."""
    if not network.has_practices:
        return None
    counts = np.append(network.fleet.count, 0).astype(np.int64)
    fits = _fits(network, sources)
    systems = counts[sources["group"]]
    gaps = int((systems + 1) @ (fits["first_gap"] != NONE))
    if max(gaps, systems @ fits["running"]) > _MOST_PLACES:
        text = f"the fleet has over {_MOST_PLACES:,} places for parts, which is too many to follow one by one"
        raise refusal("too-large", text, limit=_MOST_PLACES)
    return Practices(
        _habits(network),
        network.lending.pooled,
        fits,
        network.cannibalises,
        (fits["running"] > 0).astype(float),
        np.zeros(gaps, np.int64),
        np.zeros(counts.sum(), np.int64),
    )
