"""forecast: consumption by the SAGA and Poisson methods."""

from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.inputs.values import bad_value, conflict, number, optional_whole_number, whole_number
from sparopt.literals import Number
from sparopt.model import Model, files_of
from sparopt.reporting.demand import ForecastView
from sparopt.results.demand import ForecastFigures
from sparopt.studies.forecasting import Forecasting, forecast_errors, study_forecast
from sparopt.studies.protection import no_stockout_level
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Forecast(Outcome):
    """Each part's consumption by two methods, and how they did on the held-out periods.

    Attributes:
        ahead: The number of periods that each forecast is the total of.
        forecasts: Each part's forecast by `saga` and by `poisson`, with each method's past errors.
        held_out: The actual and the forecast consumption of each part in each held-out span.
        comparison: Each method's errors over all of those.

    Examples:
        >>> sparopt.forecast("models/neves-flight-protection").comparison["method"].tolist()
        ['saga', 'poisson']
    """

    def __init__(self, figures: ForecastFigures, files: tuple[Path, ...]) -> None:
        super().__init__(ForecastView(figures), figures.warnings, files)
        self.ahead: int = figures.ahead
        self.forecasts: pd.DataFrame = figures.forecasts
        self.held_out: pd.DataFrame = figures.held_out
        self.comparison: pd.DataFrame = figures.comparison

    @staticmethod
    @refusing_unknown_keywords
    def errors(actual: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
        """Measure any forecasts in the way that `comparison` does.

        Args:
            actual: What was consumed.
            forecast: What was forecast for the same occasions.

        Returns:
            The mean absolute deviation `mad`, and the `occasions_short` and `units_short`.

        Examples:
            >>> sparopt.Forecast.errors([3, 5], [4, 2])
            {'mad': 2.0, 'occasions_short': 1.0, 'units_short': 3.0}
        """
        return forecast_errors(actual, forecast)


def _smoothing(alpha: Number | None, beta: Number | None) -> tuple[float, float] | None:
    if (alpha is None) != (beta is None):
        raise conflict("--alpha and --beta go together", "alpha", "beta")
    if alpha is None:
        return None
    return number("alpha", alpha, Kind.FRACTION), number("beta", beta, Kind.FRACTION)


@refusing_unknown_keywords
def forecast(
    model: Model | Source,
    *,
    ahead: Number = 6,
    holdout: Number | None = None,
    no_stockout: Number | None = None,
    availability: Number | None = None,
    alpha: Number | None = None,
    beta: Number | None = None,
) -> Forecast:
    """Forecast each part's consumption by the SAGA and Poisson methods (Neves et al., 2008).

    Args:
        model: A `Model` that has a history, or anything that `read` takes.
        ahead: The number of periods in one span. A forecast is of a span's total.
        holdout: The last periods, which are forecast span by span from what came before. By default they
            are four spans, or as many as fit in half of the history.
        no_stockout: The chance that the Poisson method's forecast is enough. The default is 95%.
        availability: An availability, which Neves's table turns into a `no_stockout`.
        alpha: SAGA's smoothing of the level, in place of its own choice. It goes with `beta`.
        beta: SAGA's smoothing of the trend.

    Returns:
        The forecasts, and a comparison of the two methods.

    Raises:
        InputError: If the model or an option is wrong.

    Examples:
        >>> coming = sparopt.forecast("models/neves-flight-protection", ahead=3)
        >>> coming.ahead, {"saga", "poisson"} <= set(coming.forecasts)
        (3, True)
    """
    asked = Forecasting(
        ahead=whole_number("ahead", ahead),
        holdout=optional_whole_number("holdout", holdout),
        no_stockout=no_stockout_level(no_stockout, availability),
        smoothing=_smoothing(alpha, beta),
    )
    if asked.ahead < 1:
        raise bad_value("ahead", "it must be 1 or more", ahead)
    model = as_model(model)
    return Forecast(study_forecast(model, asked), files_of(model))
