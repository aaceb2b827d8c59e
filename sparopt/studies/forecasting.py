"""Consumption by the SAGA and Poisson methods, compared on held-out periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sparopt.arrays import Floats, Ints, divide
from sparopt.demand import forecasting
from sparopt.demand.current import unused_growth
from sparopt.demand.history import read_history
from sparopt.errors import Findings, by_weight, count, noted, some
from sparopt.inputs.unused import unused_columns
from sparopt.inputs.values import bad_value
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.results.demand import ForecastFigures
from sparopt.studies.protection import part_levels

_ERRORS = ("mad", "occasions_short", "units_short")
_USUAL_SPANS = 4  # How many are held out by default.


@dataclass(frozen=True)
class Forecasting:
    """What a forecast is asked."""

    ahead: int  # The periods in one span. A forecast is of a span's total.
    holdout: int | None
    no_stockout: float  # The level of the Poisson method.
    smoothing: tuple[float, float] | None  # SAGA's alpha and beta, in place of its own choice.


def forecast_errors(actual: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
    """The mean absolute deviation of some forecasts, and the occasions and units by which they fell short."""
    errors = forecasting.errors(np.ravel(actual).astype(float), np.ravel(forecast).astype(float))
    return {name: float(error) for name, error in zip(_ERRORS, errors, strict=True)}


def _consumption(network: Network, findings: Findings) -> tuple[Ints, list[str], Floats]:
    """Return the parts that have a history, the periods' names, and each part's use in each, or NaN."""
    history = read_history(network, findings)
    place, names = history.calendar(findings)
    parts = np.unique(history.part)
    parts = parts[np.argsort(network.parts.rows[parts])]
    used = np.zeros((len(network.parts), len(names)))
    np.add.at(used, (history.part, place), divide(history.failures, history.covered))
    seen = np.zeros(used.shape, bool)
    seen[history.part, place] = history.covered >= 0.5
    partial = [names[period] for period in np.unique(place[history.covered < 1 - 1e-9])]
    if partial:
        text = (
            f"{some(partial)}: observed only in part, so scaled up to a whole period, "
            "or left out if under half of one"
        )
        findings.warnings.append(noted("periods-scaled-up", text, periods=partial))
    return parts, list(names), np.where(seen, used, np.nan)[parts]


def _held_out_starts(asked: Forecasting, periods: int) -> list[int]:
    """The first period of each span that is held out."""
    held = asked.holdout
    if held is None:
        held = min(_USUAL_SPANS, periods // 2 // asked.ahead) * asked.ahead
    if held >= periods:
        raise bad_value("holdout", f"the history has only {count(periods, 'period')}", held)
    return list(range(periods - held, periods, asked.ahead))


def study_forecast(model: Model, asked: Forecasting) -> ForecastFigures:
    """Forecast the next span, and each held-out span from what came before it."""
    network = network_of(model)
    findings = Findings()
    parts, period_names, used = _consumption(network, findings)
    periods = len(period_names)
    starts = _held_out_starts(asked, periods)
    levels = part_levels(network, "no_stockout", asked.no_stockout)[parts]
    pairs = forecasting.PAIRS if asked.smoothing is None else (asked.smoothing,)
    *earlier_states, state = forecasting.saga(used, [*starts, periods], pairs)

    actual, by_saga, by_poisson = np.zeros((3, len(parts), len(starts)))
    for span, start in enumerate(starts):
        length = min(asked.ahead, periods - start)
        is_new = np.isnan(used[:, :start]).all(axis=1)
        actual[:, span] = np.where(is_new, np.nan, used[:, start : start + length].sum(axis=1))
        by_saga[:, span] = np.round(earlier_states[span].total(length))
        _, by_poisson[:, span] = forecasting.poisson(used[:, :start], length, levels)
    methods = {"saga": by_saga, "poisson": by_poisson}

    names = network.parts["part"][parts]
    mean, buy = forecasting.poisson(used, asked.ahead, levels)
    forecasts = pd.DataFrame(
        {
            "part": names,
            "saga": state.total(asked.ahead),
            "poisson": buy,
            "poisson_mean": mean,
            **state._asdict(),
        }
    )
    held_out = pd.DataFrame(
        {
            "part": np.repeat(names, len(starts)),
            "from": np.tile([period_names[start] for start in starts], len(parts)),
            "actual": actual.ravel(),
        }
    )
    comparison = []
    for method, forecast in methods.items():
        for name, error in zip(_ERRORS, forecasting.errors(actual, forecast), strict=True):
            forecasts[f"{method}_{name}"] = error
        held_out[method] = forecast.ravel()
        if starts:
            comparison.append({"method": method, **forecast_errors(actual, forecast)})
    if not starts:
        text = "no periods are held out, so the methods are not compared; lower --ahead or give --holdout"
        findings.warnings.append(noted("nothing-held-out", text, periods=periods))

    warnings = [*model.warnings, *findings.warnings, *unused_growth(network)]
    warnings += unused_columns(network, "no_stockout", "life")
    return ForecastFigures(asked.ahead, forecasts, held_out, pd.DataFrame(comparison), by_weight(warnings))
