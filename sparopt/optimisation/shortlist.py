"""Drops the plans of a block that cannot be part of a better plan than the best."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints


def within_limits(blocks: Ints, use: Floats, limits: Floats) -> Bools:
    """Keeps the plans that leave every other block room for its least use. `blocks` is sorted."""
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    kept, place = np.ones(len(blocks), bool), np.cumsum(np.diff(blocks, prepend=blocks[0]) > 0)
    while True:
        least = np.minimum.reduceat(np.where(kept[:, None], use, np.inf), starts)
        if np.isinf(least).any():
            return np.zeros(len(blocks), bool)
        fits = kept & (use - least[place] + least.sum(axis=0) <= limits + 1e-12 * np.abs(limits)).all(axis=1)
        if (fits == kept).all():
            return kept
        kept = fits


def undominated(blocks: Ints, use: Floats, most: int) -> Ints | None:
    """The plans that no other of the same block matches in every column, or None if there are over `most`."""
    kept: list[int] = []
    for group in np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks)) + 1):
        rest = group[np.lexsort(use[group].T[::-1])]
        while len(rest):
            kept.append(int(rest[0]))
            if len(kept) > most:
                return None
            rest = rest[(use[rest] < use[rest[0]]).any(axis=1)]
    return np.array(kept, dtype=np.int64)
