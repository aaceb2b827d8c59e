"""Drops the plans of a block that cannot be part of a better plan than the best."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints

_MOST_COMPARED = 2e7  # Pairs of plans: about a second, as no clock is watched here.


def within_limits(blocks: Ints, use: Floats, limits: Floats) -> Bools:
    """Keeps the plans that leave every other block room for its least use. `blocks` is sorted."""
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    kept = np.ones(len(blocks), bool)
    place = np.cumsum(np.diff(blocks, prepend=blocks[0]) > 0)
    while True:  # Dropping a plan can raise its block's least use, and so drop others.
        least = np.minimum.reduceat(np.where(kept[:, None], use, np.inf), starts)
        if np.isinf(least).any():
            return np.zeros(len(blocks), bool)
        fits = kept & (use - least[place] + least.sum(axis=0) <= limits + 1e-12 * np.abs(limits)).all(axis=1)
        if (fits == kept).all():
            return kept
        kept = fits


def undominated(blocks: Ints, use: Floats, most: int) -> Ints | None:
    """The plans that no other of the same block matches in every column, or None if they are too many."""
    kept: list[int] = []
    compared = 0
    for group in np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks)) + 1):
        rest = group[np.lexsort(use[group].T[::-1])]
        while len(rest):
            kept.append(int(rest[0]))
            compared += len(rest)
            if len(kept) > most or compared > _MOST_COMPARED:
                return None
            rest = rest[(use[rest] < use[rest[0]]).any(axis=1)]
    return np.array(kept, dtype=np.int64)


def best_combination(blocks: Ints, use: Floats, limits: Floats, most: int) -> Ints | None:
    """One plan of each block, within the limits and least in the first column, by trying them all.

    Empty if there is no such choice; None if more than `most` partial choices would have to be kept.
    """
    groups = np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks)) + 1)
    least = np.array([use[group].min(axis=0) for group in groups])
    totals = np.zeros((1, use.shape[1]))
    chosen = np.zeros((1, 0), np.int64)
    for n, group in enumerate(groups):
        if len(totals) * len(group) * (use.shape[1] + n) > most:
            return None
        extended = totals[:, None] + use[group]
        old, new = np.nonzero((extended + least[n + 1 :].sum(axis=0) <= limits).all(axis=2))
        totals = extended[old, new]
        chosen = np.column_stack([chosen[old], group[new]])
    return np.asarray(chosen[np.argmin(totals[:, 0])]) if len(totals) else np.zeros(0, np.int64)
