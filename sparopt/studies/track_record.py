"""How the method that made a plan did on the last periods of its own history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sparopt.errors import Findings, SparoptError
from sparopt.formatting import text
from sparopt.model import Model, network_of, with_network
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.progress import say

if TYPE_CHECKING:
    from sparopt.results.plan import Result

_FEW_PERIODS = 8
_HELD_OUT_SHARE = 0.25  # Of the history, and a year at most.
_GAP = 0.01  # The service of a plan hardly depends on how well its cost is proved.
_MOST_PAIRS, _MOST_ENTRIES = 200_000, 5_000_000


@dataclass(frozen=True)
class Method:
    """What `solve` was asked. Nothing is worked out until a report wants it."""

    solve: Callable[..., "Result"]
    model: Model  # Before its history was counted.
    targets: Any
    options: Mapping[str, Any]
    trend: bool | None
    from_scratch: bool
    seconds: float


def _trial(method: Method) -> list[str]:
    from sparopt.demand.calibration import Options
    from sparopt.demand.history import read_history
    from sparopt.demand.holdout import without_owned
    from sparopt.studies.backtest.fold import Fold
    from sparopt.studies.backtest.verdict import verdict_of

    network, findings = network_of(method.model), Findings()
    network = without_owned(network) if method.from_scratch else network
    history = read_history(network, findings)
    total = len(history.calendar(findings)[1])
    if total < _FEW_PERIODS:
        return []
    if network.on_hand.size > _MOST_PAIRS or len(history) > _MOST_ENTRIES:
        return ["The model is too large to be tried on its own history here; a back-test does that."]
    in_a_year = max(round(1 / (history.length[0] * history.step_years)), 1)
    periods = min(in_a_year, int(total * _HELD_OUT_SHARE))
    say("trying the same method on the last periods of the history")
    fold = Fold(network, history, periods, 0, Options.of(network, {"trend": method.trend}, findings), 0)
    options = {**method.options, "gap": max(method.options["gap"], _GAP), "chooses": False}
    clock = Clock(method.seconds * anytime.ALTERNATIVE.of_left)
    plan = method.solve(with_network(method.model, fold.network), method.targets, clock, **options)
    verdict = verdict_of(fold, plan, method.targets, findings)
    first, last = fold.held_out
    lines = [
        f"The same method was tried on the history before {first}, and replayed to {last}. "
        + verdict.sentence("the real demand")
    ]
    if verdict.measure != "fill_rate" or verdict.where:
        promised, realised = (text.percent(each(plan).fill_rate) for each in (fold.promised, fold.realised))
        lines.append(f"That plan promised a fill rate of {promised}, and gave {realised}.")
    return lines


def track_record(result: "Result") -> list[str]:
    """Sentences for the report. There are none without a history that can be replayed."""
    if result._method is None or result._network.level_spread is None:
        return []
    try:
        return _trial(result._method)
    except SparoptError:  # Such as periods of several lengths, or rates that have counted them already.
        return []
