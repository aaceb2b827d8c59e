"""Where a change is due to a limit: an override, the stock on hand, or a limit in another table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.network.previous import Previous
from sparopt.results.plan import Plan


class Role(NamedTuple):
    """The part that one kind of limit has played at each node."""

    decided: Bools  # It set the new level or lot, or let go of the old one.
    took_part: Bools  # It had a hand in the change, though another input may explain its size.


class LimitsAtWork:
    """Compares the limits as they were with the limits as they are. The arrays are by node."""

    def __init__(
        self, plan: Plan, old: Previous, before: Mapping[str, Floats], now: Mapping[str, Floats]
    ) -> None:
        self._plan = plan
        self._old = old
        self._before = before
        self._now = now
        self._lot_changed = plan.network.lots != old.lots

    def _role(self, least: str, most: str, set_the_lot: Bools) -> Role:
        old = self._old.stock
        new = self._plan.stock
        floor = self._now[least]
        ceiling = self._now[most]
        raised = (old < floor) & (new >= floor)
        lowered = (old > ceiling) & (new <= ceiling)
        let_down = (old == self._before[least]) & (new < old) & ~(floor >= old)
        let_up = (old == self._before[most]) & (new > old) & ~(ceiling <= old)
        pushed_to_it = (raised & (new == floor)) | (lowered & (new == ceiling))
        return Role(pushed_to_it | let_down | let_up | set_the_lot, raised | lowered)

    def overrides(self) -> Role:
        had_lot = ~np.isnan(self._before["override_order_quantity"])
        has_lot = ~np.isnan(self._now["override_order_quantity"])
        return self._role("override_min", "override_max", (had_lot | has_lot) & self._lot_changed)

    def other_tables(self) -> Role:
        ordering = self._plan.network.ordering
        old_lots = self._old.lots
        is_barred = ~ordering.chosen | (old_lots < ordering.least) | (old_lots % ordering.multiple > 0)
        is_in_use = (self._before["demand_per_year"] > 0) & (self._now["demand_per_year"] > 0)
        imposed = self._lot_changed & ordering.orders & is_in_use & is_barred
        is_solved = self._plan.solution is not None  # A given plan brings its own lots.
        return self._role("min", "max", imposed & is_solved)

    def stock_on_hand(self) -> Role:
        """A plan holds all that is owned, so that pushes a level up, and lets it down as it is used."""
        plan = self._plan
        nodes = plan.network.nodes
        counts = np.array([self._old.stock, plan.stock, self._before["on_hand"], self._now["on_hand"]])
        if plan.evaluator.reallocate:  # Only each part's total is then owned.
            counts = nodes.sum_by_part(counts)[:, nodes.part]
        old, new, owned_before, owned = counts
        step = plan.stock - self._old.stock
        pushed_up = (step > 0) & (old < owned) & (new >= owned)
        let_down = (step < 0) & (old <= owned_before) & (owned < old)
        moved = pushed_up | let_down
        return Role(moved & (new == owned), moved)
