"""The share of each node's requests that a plan does not meet within some times."""

from collections.abc import Collection

from sparopt.arrays import Floats
from sparopt.evaluation.evaluator import Evaluation, Evaluator
from sparopt.evaluation.tallies import Tally
from sparopt.units import HOURS_PER_DAY


def _with_windows(evaluator: Evaluator, hours: Collection[float]) -> Evaluator:
    requests = evaluator.network.flow.own
    return evaluator.with_tallies([Tally.of_late(requests, window / HOURS_PER_DAY) for window in hours])


def window_warnings(evaluator: Evaluator, hours: Collection[float]) -> list[str]:
    """Return a warning if the exact evaluator is not exact for these windows."""
    return _with_windows(evaluator, hours).window_warnings() if evaluator.name == "exact" and hours else []


def late_shares(
    evaluator: Evaluator, evaluation: Evaluation, hours: Collection[float]
) -> dict[float, Floats]:
    """Return the late share at each node that has requests of its own, for each of these windows."""
    cells = evaluation.cells
    shares = {window: cells["unfilled"].copy() for window in hours}
    timed = [window for window in shares if window > 0]
    if not timed:
        return shares
    with_windows = _with_windows(evaluator, timed)
    tallies = with_windows.tallies
    urgency = with_windows.layout.urgency
    if urgency is None:
        return shares
    lates = with_windows.state_of(cells["stock"].copy()).lates
    first_measure = with_windows.width - len(tallies)
    for measure, (window, tally) in enumerate(zip(timed, tallies, strict=True), first_measure):
        assert tally.late is not None
        # The layout's windows are in the order of their nodes, as the tally's are.
        own = (urgency.windows["measure"] == measure).nonzero()[0]
        shares[window][tally.late.nodes] = lates["share"][own].clip(0.0, 1.0)
    return shares
