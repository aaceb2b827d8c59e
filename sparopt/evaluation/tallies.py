"""Further measures, each a sum over some nodes: the backorders of a class of parts, the units at a site."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, record

FIGURES = ("backorders", "unfilled", "emergencies", "units", "bought")
TALLY = record(whole="measure", real=" ".join(FIGURES))


class Tally(NamedTuple):
    nodes: Ints
    factors: dict[str, Floats]  # On some of the FIGURES of those nodes.
    spared: Ints = np.zeros(
        0, np.int64
    )  # Redundant pairs, part × rows + row, whose effective backorders count.
    risks: tuple[tuple[int, int], ...] = ()  # Fleet rows, each with how many of its systems may be down.

    @classmethod
    def of_risks(cls, risks: Iterable[tuple[int, int]]) -> "Tally":
        """-log of the chance that, with cannibalising, no row has more systems down."""
        return cls(np.zeros(0, np.int64), {}, risks=tuple(risks))

    @classmethod
    def of(cls, **factors: Array) -> "Tally":
        """From a factor for every node."""
        nodes = np.flatnonzero(sum(each != 0 for each in factors.values()))
        return cls(nodes, {name: each[nodes].astype(float) for name, each in factors.items()})

    def total(self, cells: Array, effective: Floats) -> float:
        """Without any risks. `effective` backorders are by part and fleet row."""
        cells = cells[self.nodes]
        held = {"units": cells["stock"], "bought": np.maximum(cells["stock"] - cells["on_hand"], 0)}
        return float(
            sum((each * (held[n] if n in held else cells[n])).sum() for n, each in self.factors.items())
            + effective.ravel()[self.spared].sum()
        )


def by_node(tallies: Sequence[Tally], first_measure: int, nodes: Array) -> Array:
    """All their terms, sorted by node. Also points the nodes at them."""
    if not tallies:
        return np.zeros(0, TALLY)
    owner = np.concatenate([each.nodes for each in tallies])
    terms = np.zeros(len(owner), TALLY)
    at = 0
    for n, each in enumerate(tallies):
        own = terms[at : at + len(each.nodes)]
        at = at + len(each.nodes)
        own["measure"] = first_measure + n
        for name, factors in each.factors.items():
            own[name] = factors
    nodes["last_tally"] = np.cumsum(counts := np.bincount(owner, minlength=len(nodes)))
    nodes["first_tally"] = nodes["last_tally"] - counts
    return terms[np.argsort(owner, kind="stable")]
