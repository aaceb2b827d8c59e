"""Drops the listed plans that are on no chain of their family within the margin.

Each period lists the plans within the whole margin, but a chain's regrets must share it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints, offsets
from sparopt.evaluation.state import new_memo
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.kernels.chains import stocks_stood_for
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.stock.steps.proof import Proof


class _Listed(NamedTuple):
    """One family's plans in one period."""

    regrets: Floats
    stocks: Ints
    highest: Ints  # The most that a plan stands for, as a listing stops where more stock cannot help.


def _by_family(plans: Plans, proof: Proof) -> list[_Listed]:
    assert proof.lister is not None
    lister = proof.lister
    pricer = proof.lister.pricer
    highest = np.empty_like(plans.stocks)
    stocks_stood_for(
        pricer.layout, lister.state, new_memo(), pricer.blocks.start, plans.blocks, plans.stocks, highest
    )
    regrets = (
        plans.measures @ lister.weights - proof.family_bounds[pricer.blocks.family_of_block[plans.blocks]]
    )
    counts = np.bincount(plans.blocks, minlength=len(plans.nodes))
    rows = offsets(counts)
    entries = offsets(counts * plans.nodes)
    listed = []
    for block, nodes in enumerate(plans.nodes):
        own = slice(entries[block], entries[block + 1])
        own_regrets = np.maximum(regrets[rows[block] : rows[block + 1]], 0.0)
        listed.append(
            _Listed(own_regrets, plans.stocks[own].reshape(-1, nodes), highest[own].reshape(-1, nodes))
        )
    return listed


def _least_through(periods: list[_Listed]) -> list[Floats]:
    """For each plan, the least sum of regrets of a chain that has it: dynamic programming from both ends."""

    def sweep(ordered: list[_Listed], forward: bool) -> list[Floats]:
        sums = [ordered[0].regrets]
        for known, own in pairwise(ordered):
            order = np.argsort(sums[-1], kind="stable")
            best = np.full(len(own.regrets), sums[-1][order[0]])
            if len(order) * own.stocks.size <= tuning.COMPARED_STOCKS:
                fits = np.ones((len(best), len(order)), bool)
                for n in range(own.stocks.shape[1]):
                    if forward:
                        fits &= known.stocks[order, n] <= own.highest[:, n, None]
                    else:
                        fits &= own.stocks[:, n, None] <= known.highest[order, n]
                best = np.where(fits.any(axis=1), sums[-1][order[fits.argmax(axis=1)]], np.inf)
            sums.append(own.regrets + best)
        return sums

    before = sweep(periods, True)
    after = sweep(periods[::-1], False)[::-1]
    return [up_to + from_on - own.regrets for up_to, from_on, own in zip(before, after, periods, strict=True)]


def on_some_chain(listed: list[Plans | None], proofs: list[Proof], margin: float) -> list[Plans | None]:
    """A period that is not listed is passed over. Every other must have a plan of each family."""
    known = {period: plans for period, plans in enumerate(listed) if plans is not None}
    families = zip(*(_by_family(plans, proofs[period]) for period, plans in known.items()), strict=True)
    through = [_least_through(list(periods)) for periods in families]
    least = np.array([family[0].min() for family in through])
    rounding = 1e-10 * (margin + sum(np.abs(proof.family_bounds).sum() for proof in proofs))
    # Each family must leave the others room for their own least.
    room = margin + rounding - least.sum() + least if np.isfinite(least).all() else np.full(len(least), -1.0)
    kept = list(listed)
    for n, (period, plans) in enumerate(known.items()):
        fits = np.concatenate([family[n] <= most for family, most in zip(through, room, strict=True)])
        kept[period] = plans.take(np.flatnonzero(fits))
    return kept
