"""schedule: stock by period, under reliability growth and a limited repair shop."""

from pathlib import Path

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.demand.programme import MAX_PERIODS
from sparopt.inputs.question import Demand
from sparopt.inputs.values import bad_value, number, optional_whole_number
from sparopt.literals import Number
from sparopt.model import Model, files_of
from sparopt.reporting.demand import ScheduleView
from sparopt.results.demand import ScheduleFigures
from sparopt.studies.scheduling import study_schedule
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


class Schedule(Outcome):
    """The stock of each part in each period.

    Attributes:
        stock: The part, site, period, quantity, pipeline and risk. A row's `role` is "line" or "shop", and
            its `rule` says how its risk is counted.
        growth: The Duane parameters of each part whose reliability grows.

    Examples:
        >>> stock = sparopt.schedule("models/kim-flight-lines", risk=0.1, periods=2).stock
        >>> sorted(set(stock["role"]))
        ['line', 'shop']
    """

    def __init__(self, figures: ScheduleFigures, files: tuple[Path, ...]) -> None:
        super().__init__(ScheduleView(figures), figures.warnings, files)
        self.stock: pd.DataFrame = figures.stock
        self.growth: pd.DataFrame = figures.growth


@refusing_unknown_keywords
def schedule(
    model: Model | Source,
    *,
    risk: Number,
    periods: Number | None = None,
    history: bool = True,
    trend: bool | None = None,
) -> Schedule:
    """Stock each flight line and the repair shop, period by period, at one risk of running out (Kim).

    Args:
        model: A `Model`, or anything that `read` takes.
        risk: The chance of running out that is accepted.
        periods: How many periods to plan. By default it is the whole programme, or 36 without one.
        history: Update the failure rates from the history table.
        trend: Extrapolate a damped trend in total demand. None leaves it to the settings.

    Returns:
        The stock in each period.

    Raises:
        InputError: If the model or an option is wrong.

    Examples:
        >>> stock = sparopt.schedule("models/kim-flight-lines", risk=0.1, periods=2).stock
        >>> bool((stock["risk"] <= 0.1).all())
        True
    """
    chance = number("risk", risk, Kind.FRACTION)
    if not 1e-9 <= chance < 1:
        raise bad_value("risk", f'"{risk}" must be at least 1e-9, and under 1', risk)
    span = optional_whole_number("periods", periods)
    if span is not None and not 0 < span <= MAX_PERIODS:
        raise bad_value("periods", f"it must be from 1 to {MAX_PERIODS:,}", periods)
    model = as_model(model)
    return Schedule(study_schedule(model, Demand(history, trend=trend), chance, span), files_of(model))
