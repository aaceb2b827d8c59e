"""Closes a gap by searching every plan that could beat the best.

A plan's objective passes the Lagrangian bound by at least what each of its families passes its floor. So a
plan within a *margin* of that bound uses only family plans within the same margin of their floors. Where
those are few they are listed, and the best combination of them is found.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent

ANY_OBJECTIVE = 1e100


class Searched(NamedTuple):
    """What a search within a margin has proved."""

    listed: float  # A bound on the combinations of listed plans; infinite if none could beat the best.
    unlisted: float  # A bound on every other plan.


class Margins(Protocol):
    """The plans of one kind of search, by how far they are from its Lagrangian bound."""

    dual: float  # That bound.

    def search_within(self, margin: float, whole_gap: bool) -> Searched | None:
        """Offer the incumbent the best plan within the margin. Returns None if they are too many to list."""


def is_near_for_few_changes(incumbent: Incumbent[Any], evaluator: Evaluator) -> bool:
    """Whether changes are held back, and the gap is about as narrow as their whole steps let it be.

    Cheap parts can then no longer take up a target's slack. The slow steps would win little of it back.
    """
    if evaluator.previous is None or len(evaluator.nodes) <= tuning.CLOSED_CHANGE_PAIRS:
        return False
    return incumbent.gap <= min(tuning.CHANGES_GAP_FACTOR * incumbent.tolerance, tuning.CHANGES_GAP)


def close_gap(
    incumbent: Incumbent[Any],
    margins: Margins,
    shares: Sequence[float],
    clock: Clock,
    left_open: float = 0.0,
    highest: float = ANY_OBJECTIVE,
) -> bool:
    """Search within these shares of the gap in turn. Returns whether the whole gap was searched.

    A share is skipped once a wider one has been searched, or a narrower one had too many plans. `left_open`
    is a part of the gap that need not be closed. While there is no plan, the gap reaches up to `highest`,
    an objective that no plan passes.
    """
    searched_share = 0.0
    too_wide = np.inf
    for share in shares:
        if incumbent.done or clock.expired:
            break
        if not searched_share < share < too_wide:
            continue
        to_beat = incumbent.objective
        ceiling = highest if incumbent.plan is None else to_beat - left_open
        searched = margins.search_within((ceiling - margins.dual) * share, whole_gap=share == 1)
        if searched is None:
            too_wide = share
            continue
        searched_share = share
        none_exists = share == 1 and searched.listed == np.inf and incumbent.plan is None
        # Every plan is listed, or is beyond the margin, or was dropped for being no better than the best.
        incumbent.raise_bound(np.inf if none_exists else min(searched.listed, searched.unlisted, to_beat))
    return searched_share == 1
