"""What the search for levels of repair needs to know from the tables, and the models that it refuses."""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.errors import InputError, noted, some
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


def varying_parts(network: Network) -> Bools:
    """The parts that have options, or are in an assembly that has them."""
    varies = network.options.counts > 0
    structure = network.structure
    for links in reversed(structure.links_by_height()):
        np.logical_or.at(varies, structure.child[links], varies[structure.parent[links]])
    return varies


def resource_costs(network: Network) -> Floats:
    """What each resource costs a year, at each site that uses it."""
    return np.asarray(network.options.resources["cost_per_year"])


def check_case_count(network: Network, cases: int, most: int) -> None:
    if cases > most:
        text = (
            f"{network.options.table.origin}: the options of parts and of the assemblies above them "
            f"combine in over {most:,} ways; give fewer to the lower indentures"
        )
        raise InputError(noted("too-many-cases", text, most=most))


def has_floors(network: Network, evaluator: str, most_tried: int) -> bool:
    """Whether each part's stock can be bounded on its own. If not, the choices must be few enough to try."""
    parts = network.parts
    in_shop = parts.given("shop") & (len(network.tables["shops"]) > 0)
    queued = varying_parts(network) & (in_shop | (parts.given("repairers") & network.queues))
    if not queued.any() and evaluator != "exact":
        return True
    if np.log2(np.maximum(network.options.counts, 1)).sum() <= np.log2(most_tried) + 1e-9:
        return False
    names = parts["part"][queued].tolist()
    if names:
        obstacle = f"repair shops whose load they change ({some(names)})"
        remedy = "leave the shop and repairers of these parts blank, and count their wait in repair_days"
    else:
        obstacle = "--evaluator exact"
        remedy = "use vari-metric"
    text = f"options with over {most_tried} choices in all cannot be combined with {obstacle}; {remedy}"
    raise InputError(noted("too-many-choices", text, most=most_tried, queued_parts=names))


def longest_waits(network: Network, variants: Sequence[Network]) -> Floats:
    """For each node, a ceiling on the mean years that a demand waits, under any options and any stock.

    Between them, the `variants` of the network must show each part under each of its options.
    """
    nodes = network.nodes
    draws = network.flow.draws
    lending = network.lending
    below = ~nodes.top
    returning = np.zeros(len(nodes))
    return_days = network.sites.table.filled("return_days", 0.0)[nodes.site]
    np.maximum.at(returning, nodes.supplier[below], return_days[below])
    emergency = network.parts.filled("emergency_days", 0.0)[nodes.part]
    longest = np.zeros(len(nodes))
    for _ in range(network.structure.height.max() + 1):
        waits = network.structure.share[draws.link] * longest[draws.sub_part]
        inner = np.bincount(draws.assembly, waits, len(nodes))
        for variant in variants:
            supply = variant.supply
            days = supply.days + supply.mended * inner + returning
            for echelon in nodes.echelons:
                days[echelon] += (1 - supply.fraction[echelon]) * days[nodes.supplier[echelon]]
            for members in lending.pools:
                in_pool = np.isin(nodes.site, members)
                slowest = nodes.max_by_part(days * in_pool)[nodes.part]
                days[in_pool] = (slowest + lending.days[nodes.site])[in_pool]
            longest = np.maximum(longest, np.maximum(days, emergency * supply.provisioned[nodes.part]))
    return longest / DAYS_PER_YEAR
