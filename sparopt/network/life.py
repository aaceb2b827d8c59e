"""Life limits: a unit comes off at failure, after so much use or after so many days, whichever is first."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Findings, Weight, some
from sparopt.network.messages import warn_of_unused_cells
from sparopt.network.nodes import NO_NODE, Nodes
from sparopt.tables.references import among, positions
from sparopt.tables.table import Table
from sparopt.units import DAYS_PER_YEAR

_BISECTIONS = 90
_LEAST_SHAPE = 0.1  # Under it, a mean life rests on draws too rare to simulate.
_LEAST_FAILURES = 1e-9  # In one limit's hours, where the limit alone explains every removal.


def mean_service(failure_rate: Floats, life: Floats, shape: Floats) -> Floats:
    """Return the integral of a Weibull's survival up to the limit. Its mean with no limit is 1 ÷ the rate."""
    from scipy.special import gammainc, gammaln

    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        hazard = np.exp(shape * (np.log(life * failure_rate) + gammaln(1 + 1 / shape)))
        return np.where(hazard < 1e-15, life, gammainc(1 / shape, hazard) / failure_rate)


def has_life_limit(parts: Table) -> Bools:
    return parts.given("life_hours") | parts.given("life_days")


def life_limits(parts: Table, use: Floats) -> tuple[Floats, Bools]:
    """Return the limit that comes first, in the part's use_unit, and whether it is the calendar's.

    All three arrays are parts × fleet rows, and `use` is the fleet's own. The limit is NaN for a part with
    none. In years it is limit ÷ use, even for an idle row: see IDLE_USE.
    """
    by_use = parts["life_hours"][:, None]
    by_calendar = parts["life_days"][:, None] / DAYS_PER_YEAR * use
    limit = np.fmin(by_use, by_calendar)
    return limit, limit == by_calendar


class Calendar(NamedTuple):
    """The limits of the parts that have a life_days, with an entry for each fleet row that carries one."""

    place: Ints  # Which of the rates that it is used with is the entry's. At first that is its part's.
    site: Array  # The name of the row's site.
    limit: Floats
    use: Floats  # A year's use of all the row's units.

    @classmethod
    def of(cls, parts: Table, installed: Floats, use: Floats, fleet: Table) -> "Calendar":
        """`installed` and `use` are parts × fleet rows, and are those of one system."""
        dated = np.flatnonzero(parts.given("life_days"))
        limit, _ = life_limits(parts.take(dated), use[dated])
        total = installed[dated] * use[dated] * np.maximum(fleet["count"], 1e-9)  # A fleet may be empty yet.
        part, row = np.nonzero(total > 0)
        return cls(dated[part], fleet["site"][row], limit[part, row], total[part, row])

    def take(self, entries: Bools) -> "Calendar":
        return Calendar(self.place[entries], self.site[entries], self.limit[entries], self.use[entries])

    def at_site(self, name: str) -> "Calendar":
        return self.take(self.site == name)

    def by_node(self, nodes: Nodes) -> "Calendar":
        node = nodes.find(self.place, positions(nodes.sites.names, self.site))
        return self._replace(place=node).take(node != NO_NODE)

    def by_part_and_site(self, site_names: Array) -> "Calendar":
        return self._replace(place=self.place * len(site_names) + positions(site_names, self.site))

    def mean(self, values: Floats, otherwise: Floats) -> Floats:
        """Return the mean of the entries' values at each place, weighted by use, or else `otherwise`."""
        total = np.bincount(self.place, self.use, len(otherwise))
        summed = np.bincount(self.place, self.use * values, len(otherwise))
        return np.where(total > 0, divide(summed, total), otherwise)


def _limits(parts: Table, rates: Floats, part: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
    """Return the life_hours and the Weibull shape of each rate, flat. The rates may be parts × sites."""
    life = np.broadcast_to(parts["life_hours"][part], rates.T.shape).T
    shape = np.broadcast_to(parts.filled("weibull_shape", 1.0)[part], rates.T.shape).T
    return life.ravel(), shape.ravel()


def limited_rates(failing: Floats, limit: Floats, shape: Floats) -> Floats:
    """Return the rates of removal under these limits, of which NaN is none."""
    return np.where(np.isnan(limit), failing, 1 / mean_service(failing, limit, shape))


def _removals(failing: Floats, life: Floats, shape: Floats, calendar: Calendar) -> Floats:
    in_rows = limited_rates(failing[calendar.place], calendar.limit, shape[calendar.place])
    return calendar.mean(in_rows, otherwise=limited_rates(failing, life, shape))


def removal_rates(
    parts: Table, failure_rates: Floats, calendar: Calendar, part: Ints | slice = slice(None)
) -> Floats:
    """Return the rates with the removals at a life limit.

    `part` says whose each is, if not one for each part. A limit by the calendar gives each fleet row its own
    rate, and this is their mean.
    """
    if not has_life_limit(parts).any():
        return failure_rates
    life, shape = _limits(parts, failure_rates, part)
    return _removals(failure_rates, life, shape, calendar)


def failure_rates(parts: Table, removals: Floats, calendar: Calendar) -> Floats:
    """Return the failure rates that give these rates of removal, which are what a history counts.

    No failure rate gives fewer removals than the limit alone does.
    """
    life, shape = _limits(parts, removals)
    found = removals.flatten()
    usual_limit = calendar.mean(calendar.limit, otherwise=life)
    limited = np.flatnonzero(~np.isnan(usual_limit))
    if not len(limited):
        return removals
    calendar = calendar._replace(place=np.searchsorted(limited, calendar.place))
    wanted = found[limited]
    low = _LEAST_FAILURES / usual_limit[limited]
    high = np.maximum(wanted, low)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        enough = _removals(middle, life[limited], shape[limited], calendar) >= wanted
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    found[limited] = high
    return found.reshape(removals.shape)


def with_calendar_rates(tables: Mapping[str, Table]) -> Table:
    """Return the parts, with a failure rate of 0 for each fitted one that only its life_days removes."""
    parts = tables["parts"]
    if not parts.given("life_days").any():
        return parts
    names = parts["part"]
    links = tables["structure"]
    rated = parts.given("mtbf_hours") | parts.given("failures_per_million_hours")
    summing = ~links.given("share") | among(links["part"], names[rated])
    rated |= among(names, links["parent"][summing])
    rated |= parts.given("demand_per_year") | among(names, tables["history"].names("part"))
    rated |= among(names, tables["rates"]["part"])
    never_fails = parts.given("life_days") & ~rated & runs_by_the_hour(parts, links)
    return parts.changed(
        failures_per_million_hours=np.where(never_fails, 0.0, parts["failures_per_million_hours"])
    )


def runs_by_the_hour(parts: Table, links: Table) -> Bools:
    """Return the parts whose removals follow from their own rate, and not from a share or a demand."""
    on_a_system = ~among(links["parent"], parts["part"])
    return among(parts["part"], links["part"][~links.given("share") | on_a_system])


def check_life_limits(parts: Table, standby: Bools, tables: Mapping[str, Table], findings: Findings) -> None:
    """`standby` marks the parts of which some fitted units do not run."""
    limited = has_life_limit(parts)
    if limited.any():
        growing = parts.given("duane_lambda") | among(parts["part"], tables["failure_times"]["part"])
        for part in np.flatnonzero(limited & growing):
            name = parts["part"][part]
            column = "life_hours" if parts.given("life_hours")[part] else "life_days"
            text = f'a life limit cannot be combined with reliability growth, as it would be for "{name}"'
            findings.errors.append(parts.at(part, column).note("cannot-combine", text, part=name))
    for part in np.flatnonzero(limited & (parts["weibull_shape"] < _LEAST_SHAPE)):
        text = f'"{parts["weibull_shape"][part]:g}" is under {_LEAST_SHAPE}'
        findings.errors.append(parts.at(part, "weibull_shape").note("bad-cell", text))
    unfitted = ~runs_by_the_hour(parts, tables["structure"])
    by_the_year = "whose removals are given by the year or as a share"
    for column, idle, why in (
        ("life_hours", parts.given("life_hours") & unfitted, by_the_year),
        ("life_days", parts.given("life_days") & unfitted, by_the_year),
        ("weibull_shape", parts.given("weibull_shape") & ~limited, "with no life_hours or life_days"),
    ):
        warn_of_unused_cells(parts, column, idle, f", {why}", findings, Weight.CHANGES_ANSWER)
    ageing_unseen = parts.given("life_days") & standby
    if ageing_unseen.any():
        names = list(parts["part"][ageing_unseen])
        text = (
            f"counts only for the units of {some(names)} that run; "
            "give the removals of those on standby in a demand table"
        )
        place = parts.location("life_days", ageing_unseen)
        findings.warnings.append(place.note("standby-not-aged", text, Weight.CHANGES_ANSWER, parts=names))
