"""Parts that are carried at several plants, and known only by their history there.

Such a part's sites are added up, and its rate is estimated as any other part's is. That rate is then shared
among the sites, so that each rests on its own history and is drawn towards the others.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.coding import Coded
from sparopt.demand.exposure import Exposure
from sparopt.demand.history import ALL_SITES, History
from sparopt.demand.lumps import doubt_factor
from sparopt.demand.shares import Pairs, Shares, fit_shares, site_sizes
from sparopt.demand.sizes import Sizes, requests_behind
from sparopt.network.model import Network

_QUIET = 0.5  # Where under this share of the periods has demand, they show the size of a request.


def by_plant(network: Network, history: History, exposure: Exposure) -> Bools:
    """Return the parts with rows in the supply table, a history by site alone, and no stated rate."""
    chosen = network.terms.listed & ~exposure.stated & ~exposure.hourly
    chosen &= np.bincount(history.part, minlength=len(chosen)) > 0
    chosen[history.part[history.site == ALL_SITES]] = False
    chosen[network.structure.child] = False  # Their assemblies' repairs say where they are used.
    return np.asarray(chosen & (len(network.sites) > 1))


def totals(group: Ints, values: Floats, groups: int = 0) -> Floats:
    return np.asarray(np.bincount(group, values, groups), float)


@dataclass(frozen=True)
class Plants:
    """Each array but the first has an entry for each observed pair of such a part and a site."""

    members: Bools  # By part.
    pairs: Pairs
    size: Floats
    units: Floats
    squares: Floats  # Of each period's units.
    periods: Floats  # How many were observed.
    used: Floats  # How many had demand.
    remembered_units: Floats  # These two weigh each period by what is not forgotten of it.
    remembered_years: Floats

    @classmethod
    def of(cls, members: Bools, history: History, sites: int, forgetting: float | None) -> "Plants":
        own = history.take(members[history.part])
        node = own.part * sites + own.site
        periods = np.bincount(node)
        seen = np.flatnonzero(periods)

        def total(values: Floats, nodes: Ints = node) -> Floats:
            return totals(nodes, values, len(periods))[seen]

        pairs = Pairs(seen // sites, seen % sites, total(own.years))
        busy = np.flatnonzero(own.failures > 0)  # Most entries are zeros.
        units, squares, used = (total(own.failures[busy] ** power, node[busy]) for power in (1, 2, 0))
        remembered = units, pairs.years
        if forgetting is not None:
            kept = np.maximum(forgetting**own.age, 1e-12)
            remembered = total(own.failures * kept), total(own.years * kept)
        observed = periods[seen].astype(float)
        size = site_sizes(pairs, requests_behind(used, observed))
        return cls(members, pairs, size, units, squares, observed, used, *remembered)

    def exposed(self, exposure: Exposure, lift: Floats | float = 1.0) -> Exposure:
        """Return the exposure in which each of these pairs stands at its site's size, times its `lift`."""
        direct = exposure.direct.copy()
        members = self.members
        direct[members] = 0.0
        direct[self.pairs.part, self.pairs.site] = self.size * lift
        return replace(
            exposure,
            rate=np.where(members, direct.sum(axis=1), exposure.rate),
            yearly=np.where(members[:, None], direct, exposure.yearly),
            direct=direct,
        )

    def added_up(self, history: History, exposure: Exposure) -> History:
        """Return the history with one entry for each of these parts and each period.

        Each site's time counts by its size.
        """
        own = history.take(self.members[history.part])
        others = history.take(~self.members[history.part])
        period, names = own.table.coded("period")
        entries = Coded(*pd.factorize(own.part * len(names) + period))
        entry = entries.codes
        rows = entries.first_rows()
        share = divide(exposure.direct, exposure.direct.sum(axis=1, keepdims=True))
        summed = replace(
            own.take(rows),
            site=np.full(len(rows), ALL_SITES),
            years=totals(entry, share[own.part, own.site] * own.years),
            failures=totals(entry, own.failures),
        )
        return summed.joined(others)

    @property
    def _busiest(self) -> Floats:
        """Each part's share of periods with demand, at the site where that is highest."""
        busiest = np.zeros(len(self.members))
        np.maximum.at(busiest, self.pairs.part, self.used / self.periods)
        return busiest

    def lumpiness(self, fitted: Floats) -> Floats:
        """Return each part's variance ÷ mean: the `fitted` one, or more where its sites have shown more.

        At a quiet site a period's demand is one request, whose size the sum over the sites hides. A busy
        site's scatter may be a moving rate, so the busier it is the less it counts.
        """
        part = self.pairs.part
        parts = len(self.members)
        scatter = totals(part, self.squares - self.units**2 / self.periods, parts)
        shown = divide(scatter, totals(part, self.units * (1 - 1 / self.periods), parts))
        quiet = 1 - self._busiest
        ratio = fitted + quiet * np.maximum(shown - fitted, 0.0)
        requests = totals(part, requests_behind(self.used, self.periods), parts)
        factor = doubt_factor(requests, totals(part, self.units, parts), (requests > 0) & (quiet > _QUIET))
        return np.where(self.members, ratio * (1 + quiet * (factor - 1)), fitted)

    def shares(self, sizes: Sizes) -> Shares:
        """Fit each part's shares among its sites.

        A slow part's requests show in its periods with demand, and a busy part's only in its units.
        """
        part = self.pairs.part
        by_units = self._busiest[part]
        size = sizes.mean[part]
        requests = (1 - by_units) * requests_behind(self.used, self.periods) + by_units * self.units / size
        scatter = np.maximum(sizes.ratio[part] / size - 1, 0.0)  # Of a request's size: its squared CV.
        requests *= divide(self.remembered_units, self.units) / (1 + by_units**2 * scatter)
        return fit_shares(self.pairs._replace(years=self.remembered_years), requests, self.size)
