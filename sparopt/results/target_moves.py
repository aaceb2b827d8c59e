"""How far the targets have moved since the previous plan, and which nodes each move bears on."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats
from sparopt.network.model import Network
from sparopt.network.nodes import NO_NODE, Nodes
from sparopt.results.plan_inputs import ANNUAL, RUSH
from sparopt.tables.values.windows import is_window

_SHARES = ("availability", "site_availability", "fill_rate", "readiness", "confidence", "assurance")
_SHORTAGES = ("backorders", "wait_hours", "run_out_risk")
_LIMITS = ("budget", "max_weight", "max_volume", "cost", "weight", "volume", "units")
_WHOLE_MOVE = 1.0  # That of a target which has come or gone.
_TINY = 1e-9


class TargetMoves(NamedTuple):
    """The largest move at each node that asks for more stock, and the largest that asks for less.

    A move is the logarithm of a ratio: 0.69 halves the shortage that is allowed, or doubles a budget.
    """

    more: Floats
    less: Floats


def _appetite(target: str, value: float) -> float:
    """Return a figure that rises with the stock that a target asks for, or allows."""
    if target in _SHARES or is_window(target):
        return -math.log(max(1 - value, _TINY))
    size = math.log(max(value, _TINY))
    return -size if target in _SHORTAGES else size


def _appetites(goal: pd.DataFrame) -> dict[tuple[str, ...], float]:
    rows = goal.dropna(subset="value")[["target", "group", "site", "system", "value"]].to_numpy()
    return {tuple(key): _appetite(key[0], value) for *key, value in rows}


def _reach(network: Network, group: str, site: str) -> Bools:
    """Return the nodes of the group's families that are at the site, above it or below it."""
    nodes = network.nodes
    reached = np.ones(len(nodes), bool)
    if group:
        family = network.structure.blocks.family[nodes.part]
        reached = np.isin(family, family[network.terms.in_group(group)])
    if site:
        places = np.flatnonzero(network.sites.names == site)
        if not len(places):
            return np.zeros(len(nodes), bool)
        end = network.sites.end
        below = (nodes.site >= places[0]) & (nodes.site < end[places[0]])
        above = (nodes.site <= places[0]) & (places[0] < end[nodes.site])
        reached &= below | above | _on_own_routes(nodes, int(places[0]))
    return reached


def _on_own_routes(nodes: Nodes, site: int) -> Bools:
    """Return the nodes that are above or below this site in their own part's tree."""
    node = np.arange(len(nodes))
    there = nodes.find(nodes.part, site)
    below = (there <= node) & (node < there + nodes.sizes[there])
    above = (node <= there) & (there < node + nodes.sizes)
    return np.asarray((there != NO_NODE) & (below | above))


def _moves(target: str, before: float | None, now: float | None) -> list[float]:
    if before is not None and now is not None:
        return [now - before]
    if target in (ANNUAL, RUSH, "budget"):  # The question is another, which may move a level either way.
        return [_WHOLE_MOVE, -_WHOLE_MOVE]
    on_coming = -_WHOLE_MOVE if target in _LIMITS else _WHOLE_MOVE
    return [on_coming if before is None else -on_coming]


def target_moves(network: Network, before: pd.DataFrame | None, now: pd.DataFrame | None) -> TargetMoves:
    """Compare two tables of a goal. Nothing has moved if either is unknown."""
    found = TargetMoves(np.zeros(len(network.nodes)), np.zeros(len(network.nodes)))
    if before is None or now is None:
        return found
    old = _appetites(before)
    new = _appetites(now)
    for key in old.keys() | new.keys():
        target, group, site, _ = key
        for move in _moves(target, old.get(key), new.get(key)):
            if abs(move) > _TINY:
                side = found.more if move > 0 else found.less
                np.maximum(side, abs(move) * _reach(network, group, site), out=side)
    return found
