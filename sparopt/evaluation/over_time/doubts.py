"""Where a programme is followed only roughly, or not at all."""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import Note, Weight, count, noted, some
from sparopt.evaluation.ageing import aged_pairs
from sparopt.evaluation.over_time.arrays import can_be_timed
from sparopt.evaluation.over_time.clocks import longest_stays
from sparopt.evaluation.over_time.dated import finely_sampled, sudden_parts
from sparopt.network.life import has_life_limit, life_limits
from sparopt.network.model import Network, busiest_of
from sparopt.network.timetable import ALWAYS, Timetable

_MARKED_WAVE = 0.25  # The least share of a pipeline that a wave must have to draw a warning.


def _note(network: Network, parts: Bools, code: str, text: str) -> list[Note]:
    if not parts.any():
        return []
    names = network.parts["part"][parts].tolist()
    return [noted(code, text.format(some(names)), Weight.CHANGES_ANSWER, parts=names)]


def _longer_than_a_period(timetable: Timetable, networks: Sequence[Network]) -> Bools:
    """Return the parts that are taken as steady, though their pipelines outlast a period."""
    network = busiest_of(networks)
    shortest = (timetable.ends - timetable.starts).min()
    long = (longest_stays(network) > shortest * (1 + 1e-9)) & (network.flow.demand > 0)
    if network.course:
        long[network.course.nodes] = False
    return network.nodes.any_by_part(long) & ~network.supply.provisioned & (len(timetable) > 1)


def _by_means_alone(networks: Sequence[Network]) -> Bools:
    """Return the parts that would need instants in some period, and cannot have them."""
    uneven = np.zeros(len(networks[0].nodes), bool)
    for network in networks:
        if network.course:
            uneven[network.course.instants.nodes] = True
    parts = networks[0].nodes.any_by_part(uneven)
    if not parts.any():
        return parts
    timed = np.logical_and.reduce([can_be_timed(network) for network in networks])
    return np.asarray(parts & ~timed & ~networks[0].supply.provisioned)


def _aged_inside(timetable: Timetable) -> Bools:
    """Return the life-limited sub-parts, if the ages of any systems are known."""
    network = timetable.networks[0]
    inside = np.isin(np.arange(len(network.parts)), network.structure.child)
    return np.asarray(inside & has_life_limit(network.parts) & (timetable.systems.entered > ALWAYS).any())


def _with_changing_limits(timetable: Timetable) -> Bools:
    """Return the parts whose limit in use comes first in some periods, and that in days in others."""
    first = timetable.networks[0]
    both = first.parts.given("life_hours") & first.parts.given("life_days")
    if not both.any() or not (timetable.systems.entered > ALWAYS).any():
        return np.zeros(len(both), bool)
    by_days = np.array([life_limits(own.parts, own.fleet.use)[1] for own in timetable.networks])
    present = np.array([own.fleet.count > 0 for own in timetable.networks])[:, None]
    changes = (by_days & present).any(axis=0) & (~by_days & present).any(axis=0)
    return np.asarray(both & (changes & aged_pairs(first)).any(axis=1))


def _sudden_at_a_shared_depot(timetable: Timetable, networks: Sequence[Network]) -> Bools:
    """Return the parts with a wave that comes all at once, at a site whose supplier has other demand too."""
    nodes = networks[0].nodes
    sharing = np.zeros(len(nodes), bool)
    for network in networks:
        flow = network.flow
        has_company = (flow.sent_up > 0) & (flow.sent_up < 0.99 * flow.demand[nodes.supplier]) & ~nodes.top
        sharing |= has_company & (flow.undated < 1 - _MARKED_WAVE)
    return np.asarray(nodes.any_by_part(sharing) & sudden_parts(timetable, timetable.networks[0]))


def _planned_too_late(timetable: Timetable) -> Bools:
    """Return the parts that have planned work after their support_until."""
    nodes = timetable.networks[0].nodes
    is_late = np.arange(len(timetable))[:, None] > timetable.support_until[nodes.part]
    return nodes.any_by_part((timetable.planned * is_late).sum(axis=0))


def _unused_ages(timetable: Timetable) -> list[Note]:
    """Return a warning of the fleet rows that have an age, but no system at the start to which it applies."""
    fleet = timetable.networks[0].fleet
    unused = (fleet.table["age_hours"] > 0) & (fleet.count == 0)
    unused &= np.isin(np.arange(len(fleet)), timetable.systems.row)
    if not unused.any():
        return []
    names = [f"{fleet.table['system'][row]} at {fleet.table['site'][row]}" for row in np.flatnonzero(unused)]
    text = (
        f"age_hours is not used for {some(names)}: the programme's first period has none of these systems, "
        "and those that it adds are new"
    )
    return [noted("age-not-used", text, Weight.CHANGES_ANSWER, sites=list(fleet.table["site"][unused]))]


def _shops_behind(networks: Sequence[Network]) -> list[Note]:
    """Return a warning of the shops that fall behind their work in some period."""
    by_period = [network.shops.followed.behind for network in networks if network.shops.followed]
    if not np.any(by_period):
        return []
    shops = networks[0].shops
    periods = np.sum(by_period, axis=0)
    behind = np.flatnonzero(periods)
    sites = networks[0].sites.names[shops.site]
    cases = [
        f'"{shops.names[shop]}" at {sites[shop]} in {count(int(periods[shop]), "period")}' for shop in behind
    ]
    text = (
        f"a shop falls behind its work: {some(cases)}. More repairers may cost less than the stock that "
        "covers its queue. The backorders may be a fifth out while it lasts; "
        "check the plan with simulate --transient"
    )
    return [noted("shop-behind", text, Weight.CHANGES_ANSWER, shops=shops.names[behind].tolist())]


def doubts_over_time(timetable: Timetable, networks: Sequence[Network]) -> list[Note]:
    """Return the warnings for these periods, which `followed` has given."""
    network = networks[0]
    check = "check the plan with simulate --transient"
    return [
        *_shops_behind(networks),
        *_unused_ages(timetable),
        *_note(
            network,
            sudden_parts(timetable, network) & ~finely_sampled(timetable, network),
            "waves-sampled-coarsely",
            "the waves of {} come all at once, and are too many to follow within a few days. Their fill rate "
            f"may be far too high; {check}",
        ),
        *_note(
            network,
            _sudden_at_a_shared_depot(timetable, networks),
            "wave-at-shared-depot",
            "a wave of {} comes all at once at a site that shares its supplier. Who then waits is only "
            f"estimated, so the backorders of that period may be far too low; {check}",
        ),
        *_note(
            network,
            _planned_too_late(timetable),
            "planned-after-support",
            "some planned work for {} comes after the support_until, and is left out",
        ),
        *_note(
            network,
            _longer_than_a_period(timetable, networks),
            "period-shorter-than-pipelines",
            "a period is shorter than the pipelines of {}, but each is taken as steady; "
            "--transient lets them fill and drain",
        ),
        *_note(
            network,
            _by_means_alone(networks),
            "period-by-its-means",
            "the pipelines of {} change within a period or come by age. With order quantities, lending, rush "
            "supply, redundancy or cannibalising, only their mean and variance over the period count, so "
            f"the backorders may be far off; {check}",
        ),
        *_note(
            network,
            _aged_inside(timetable),
            "sub-part-not-aged",
            "{} have a life limit inside an assembly, where their age is not followed: they come off at "
            "their long-run rate, and no wave of them is foreseen. Fit them to the system itself to see it",
        ),
        *_note(
            network,
            _with_changing_limits(timetable),
            "limits-take-turns",
            "life_hours comes first for {} in some periods, and life_days in others. Their waves follow the "
            f"one that comes first at the mean use; {check}",
        ),
    ]
