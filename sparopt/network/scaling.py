"""The same network with more demand, or less."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats
from sparopt.network.flow import critical_shares, fixed_downtime
from sparopt.network.model import Network


def busier(network: Network, factor: Floats | float, larger_lumps: bool = False) -> Network:
    """Return the network with each part's demand times its factor. An assembly and its sub-parts must have
    the same one.

    The demand comes as more requests, or with `larger_lumps` as larger ones where it is lumpy already. The
    queues of repair shops stay as they were.
    """
    flow = network.flow
    fleet = network.fleet
    parts = network.parts
    by_part = np.broadcast_to(factor, len(parts))[:, None]
    by_node = by_part[network.nodes.part, 0]
    by_draw = by_node[flow.draws.sub_part]
    flow = replace(
        flow,
        own=by_node * flow.own,
        used=by_node * flow.used,
        demand=by_node * flow.demand,
        sent_up=by_node * flow.sent_up,
        drawn=by_draw * flow.drawn,
    )
    if larger_lumps:
        flow = replace(
            flow, batch=1 + by_node * (flow.batch - 1), drawn_batch=1 + by_draw * (flow.drawn_batch - 1)
        )
    removals = by_part * fleet.removals
    grounding = removals * critical_shares(parts)[:, None] * ~fleet.redundant
    down = fixed_downtime(fleet.table, parts, grounding / np.maximum(fleet.count, 1))
    fleet = replace(fleet, removals=removals, critical=by_part * fleet.critical, fixed_down=down)
    course = network.course.times(by_node) if network.course else None
    return replace(network, flow=flow, fleet=fleet, course=course)
