"""The course of a steady fleet whose parts come off by age: one instant, with those removals' variance."""

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.evaluation.ageing import aged_pairs, early_echo
from sparopt.evaluation.over_time.families import Families, passed_on, whole_families
from sparopt.evaluation.over_time.instants import course_of
from sparopt.evaluation.over_time.samples import LATEST, Samples
from sparopt.network.course import Course
from sparopt.network.life import has_life_limit
from sparopt.network.model import Network


def steady_course(network: Network, fixed: Floats, excess: Floats) -> Course | None:
    """Return the course of the families that age and are not followed, or None if there are none.

    The two moments are those of the pipelines if all removals were random.
    """
    if not has_life_limit(network.parts).any():
        return None
    aged = aged_pairs(network)
    if network.course:
        aged[network.nodes.part[network.course.nodes]] = False
    if not aged.any():
        return None
    families = Families.of(network, whole_families(network, np.asarray(aged.any(axis=1))))
    nodes = families.nodes
    fleet = network.fleet
    flow = network.flow
    places = np.ceil(network.structure.fitted[:, fleet.system]) * fleet.count
    by_pair = (early_echo(network)[:, None] - 1) * divide(fleet.removals**2, places) * aged
    pairs = passed_on(families.passing(network), fleet.sum_by_node(by_pair, network.nodes)[nodes], 2)
    demand = flow.demand[nodes]
    bunching = divide(pairs, demand**2)
    ones = np.ones((len(nodes), 1))
    samples = Samples(
        weight=ones,
        width=ones,
        asked=ones,
        fixed=fixed[nodes, None],
        excess=np.maximum(excess[nodes] + bunching * fixed[nodes] ** 2, -fixed[nodes])[:, None],
        due=0 * ones,
        certainty=0 * ones,
        bunching=bunching[:, None],
        latest=np.multiply.outer(LATEST, demand[:, None]),
        sent_up=np.multiply.outer(LATEST, (families.sent_up(network) * demand)[:, None]),
        drawn=np.multiply.outer(LATEST, flow.drawn[families.draws, None]),
        readings=np.zeros((len(families.first), 1)),
    )
    return course_of(samples, families, np.zeros(len(families.draws)))
