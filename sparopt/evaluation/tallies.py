"""Further measures, each a sum over some nodes: the backorders of a class of parts, the units at a site."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.network.previous import Previous

FIGURES = ("backorders", "unfilled", "emergencies", "units", "bought")
# A term that weighs `changed` has the approved level and lot. It counts if either differs.
TALLY = record(whole="measure approved approved_lot", real=" ".join([*FIGURES, "changed"]))


class Late(NamedTuple):
    """A factor on the share of each of these nodes' requests that are not met within so many days."""

    nodes: Ints
    factors: Floats
    days: float


class Tally(NamedTuple):
    """One further measure, as a weighted sum of figures.

    `factors` weighs some of the FIGURES of the `nodes`. `spared` lists the redundant pairs, as
    part × rows + row, whose effective backorders count. `risks` lists fleet rows, each with how many of its
    systems may be down. A tally with a `previous` plan counts the changes from it.
    """

    nodes: Ints
    factors: dict[str, Floats]
    spared: Ints = np.zeros(0, np.int64)
    risks: tuple[tuple[int, int], ...] = ()
    previous: Previous | None = None
    late: Late | None = None

    @classmethod
    def of_late(cls, requests: Floats, days: float) -> "Tally":
        """Return the tally of the requests a year, given by node, that are not met within so many days."""
        if days <= 0:
            return cls.of(unfilled=requests)
        nodes = np.flatnonzero(requests)
        return cls(np.zeros(0, np.int64), {}, late=Late(nodes, requests[nodes], days))

    @classmethod
    def of_changes(cls, previous: Previous) -> "Tally":
        """Return the tally of the nodes whose level or lot differs from the previous plan's."""
        size = len(previous.stock)
        return cls(np.arange(size), {"changed": np.ones(size)}, previous=previous)

    @classmethod
    def of_risks(cls, risks: Iterable[tuple[int, int]]) -> "Tally":
        """Return the tally for -log of the chance that, with cannibalising, no row has more systems down."""
        return cls(np.zeros(0, np.int64), {}, risks=tuple(risks))

    @classmethod
    def of(cls, **factors: Array) -> "Tally":
        """Return the tally of these figures, each given with a factor for every node."""
        nodes = np.flatnonzero(sum(factor != 0 for factor in factors.values()))
        return cls(nodes, {name: factor[nodes].astype(float) for name, factor in factors.items()})

    def total(self, cells: Array, effective: Floats) -> float:
        """Return the tally's value, without risks or late requests.

        `effective` backorders are by part and fleet row.
        """
        cells = cells[self.nodes]
        held = {"units": cells["stock"], "bought": np.maximum(cells["stock"] - cells["on_hand"], 0)}
        total = 0.0
        for name, factor in self.factors.items():
            figure = held[name] if name in held else cells[name]
            total += (factor * figure).sum()
        return float(total + effective.ravel()[self.spared].sum())


def previous_of(tallies: Sequence[Tally]) -> Previous | None:
    """Return the plan from which one of these tallies counts changes, if any does."""
    return next((tally.previous for tally in tallies if tally.previous), None)


def by_node(tallies: Sequence[Tally], first_measure: int, nodes: Array) -> Array:
    """Return the terms of all the tallies, sorted by node, and point each of `nodes` at its own."""
    if not tallies:
        return np.zeros(0, TALLY)
    owner = np.concatenate([tally.nodes for tally in tallies])
    terms = np.zeros(len(owner), TALLY)
    start = 0
    for number, tally in enumerate(tallies):
        own = terms[start : start + len(tally.nodes)]
        start += len(tally.nodes)
        own["measure"] = first_measure + number
        for name, factors in tally.factors.items():
            own[name] = factors
        if tally.previous:
            own["approved"] = tally.previous.stock
            own["approved_lot"] = tally.previous.lots
    counts = np.bincount(owner, minlength=len(nodes))
    nodes["last_tally"] = np.cumsum(counts)
    nodes["first_tally"] = nodes["last_tally"] - counts
    return terms[np.argsort(owner, kind="stable")]
