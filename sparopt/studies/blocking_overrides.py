"""Which overrides stand in the way, when no plan meets the targets.

A quick search is made with the overrides lifted. The rows are ranked by the harm that each would do to that
plan, and the fewest of the worst that must go are named. Those are then put back, to see whether lifting
some others would do as well.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, SparoptError, UnreachableError, count, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.networks import as_evaluated
from sparopt.inputs.question import Search
from sparopt.network.lifting import families_of_rows, independent_rows, loosened
from sparopt.network.model import Network
from sparopt.network.overrides import described, subject
from sparopt.optimisation.core.anytime import Clock
from sparopt.problem.goal import Goal
from sparopt.progress import say
from sparopt.results.plan import Background
from sparopt.studies.planning import Task, optimised
from sparopt.tables.table import Table

ANY_GAP = 0.5  # Only whether there is a plan matters.
_MOST_SETS = 3  # Of rows, each of which would do if it were lifted.
_MOST_CHECKED = 8  # In a set of up to so many rows, each is checked to be needed.
_MOST_LINES = 10


class Reached(NamedTuple):
    """A plan that meets the targets once some overrides are lifted."""

    evaluator: Evaluator  # It has the goal's tallies.
    goal: Goal
    stock: Ints


# Searches with these rows lifted. It raises UnreachableError or NoPlanError if it finds no plan.
Attempt = Callable[[Ints, Clock], Reached]


def _obeying(network: Network, rows: Ints, stock: Ints) -> Ints:
    """Return the stock, moved to within the limits of these rows."""
    overrides = network.overrides
    assert overrides is not None
    is_set = {column: np.isin(setters, rows) for column, setters in overrides.rows.items()}
    least = np.maximum(network.least * is_set["min"], (network.lots - 1) * is_set["order_quantity"])
    return np.where(is_set["max"], np.clip(stock, least, network.most), np.maximum(stock, least))


def _harm(network: Network, rows: Ints, reached: Reached) -> Floats:
    """Return for each row the largest share of a target's limit that obeying it would take up."""
    evaluator, goal, stock = reached
    family = families_of_rows(network)
    before = evaluator.measure(evaluator.state_of(stock))
    scale = np.maximum(np.abs(goal.limits), 1e-12)
    harm = np.zeros(len(family))
    for together in independent_rows(network, rows):
        after = evaluator.measure(evaluator.state_of(_obeying(network, together, stock)))
        used = np.zeros((len(network.parts), len(goal.limits)))
        np.add.at(used, evaluator.blocks.family_of_block, (after - before) @ goal.rows.T / scale)
        harm[together] = used.max(axis=1, initial=0.0)[family[together]]
    return harm[rows]


def _fewest(ranked: Ints, is_enough: Callable[[Ints], bool]) -> Ints:
    """Return the first few of the rows whose lifting is enough. It is known that all of them are."""
    size = 1
    while size < len(ranked) and not is_enough(ranked[:size]):
        size *= 2
    sizes = range(size // 2 + 1, min(size, len(ranked)))
    size = sizes.start + bisect_left(sizes, True, key=lambda first: is_enough(ranked[:first]))
    needed = ranked[:size]
    if size <= _MOST_CHECKED:
        for row in needed[:-1]:
            fewer = needed[needed != row]
            if is_enough(fewer):
                needed = fewer
    return needed


def _blocking_rows(network: Network, attempt: Attempt, clock: Clock) -> list[list[int]]:
    """Return sets of rows, each of which would do if it were lifted.

    There are none if the targets are out of reach without any override.
    """

    def tried(rows: Ints) -> Reached | None:
        try:
            return None if clock.expired else attempt(rows, clock)
        except (UnreachableError, NoPlanError):
            return None

    named: list[list[int]] = []
    others = np.arange(len(network.tables["overrides"]))
    for _ in range(_MOST_SETS):
        reached = tried(others) if len(others) else None
        if reached is None:
            break
        ranked = others[np.argsort(-_harm(network, others, reached), kind="stable")]
        needed = _fewest(ranked, lambda rows: tried(rows) is not None)
        if clock.expired:  # A search that was cut short shows nothing.
            break
        named.append(needed.tolist())
        others = np.setdiff1d(others, needed)
    return named


def _remedy(table: Table, sets: list[list[int]]) -> str:
    """Say which of the rows must go together, and which are alternatives."""

    def together(rows: list[int]) -> str:
        subjects = some([subject(table, row) for row in rows])
        return f"the override of {subjects}" if len(rows) == 1 else f"the overrides of {subjects} together"

    return noted("overrides-to-lift", "lift " + ", or else ".join(map(together, sets)))


def _lines(table: Table, sets: list[list[int]]) -> list[str]:
    rows = [row for needed in sets for row in needed]
    lines: list[str] = []
    for row in rows[:_MOST_LINES]:
        place = table.row_place(row)
        names = {name: table[name][row] for name in ("part", "site", "reason")}
        text = f"this override stands in the way: {described(table, row)}"
        lines.append(place.note("override-in-the-way", text, **names))
    others = rows[_MOST_LINES:]
    if others:
        subjects = some([subject(table, row) for row in others])
        text = f"so do {count(len(others), 'more override')}, which matter less: {subjects}"
        place = table.location(rows=np.array(others))
        lines.append(place.note("override-in-the-way", text, parts=table["part"][others].tolist()))
    if len(rows) > 1:
        lines.append(_remedy(table, sets))
    return lines


def _is_about_reach(error: SparoptError) -> bool:
    if isinstance(error, UnreachableError):
        return True
    return error.code == "no-plan-found" and not error.fields["out_of_time"]


@contextmanager
def naming_overrides(network: Network, search: Search, attempt: Attempt) -> Iterator[None]:
    """If the work within finds the targets out of reach, add the overrides that matter to its error."""
    try:
        yield
    except (UnreachableError, NoPlanError) as error:
        if network.overrides and _is_about_reach(error):
            say("looking for the overrides that stand in the way")
            sets = _blocking_rows(network, attempt, search.clock())
            error.args = (*error.args, *_lines(network.overrides.table, sets))
        raise


def naming_overrides_of(task: Task) -> AbstractContextManager[None]:
    """The same as `naming_overrides`, for work that solves this task."""
    question = task.question.with_gap_of_at_least(ANY_GAP)
    name = question.search.evaluator

    def attempt(rows: Ints, clock: Clock) -> Reached:
        network = as_evaluated(loosened(task.network, rows), name)
        freed = replace(task, network=network, question=question, background=Background(), plan_only=True)
        plan = optimised(freed, clock)
        assert plan.goal is not None
        quick = "vari-metric" if name == "exact" else name
        evaluator = Evaluator(plan.network, quick, question.costs.reallocate, plan.goal.tallies)
        return Reached(evaluator, plan.goal, plan.stock)

    return naming_overrides(task.network, question.search, attempt)
