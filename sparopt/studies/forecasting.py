"""forecast: consumption by the SAGA and Poisson methods, compared on held-out periods."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome
from sparopt.arrays import divide
from sparopt.demand import forecasting
from sparopt.demand.current import unused_growth
from sparopt.demand.history import read_history
from sparopt.errors import Findings, by_weight, count, require, some
from sparopt.formatting import text
from sparopt.inputs.unused import unused_columns
from sparopt.model import Model, files_of, network_of
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.studies.planning import Number, option
from sparopt.studies.protection import no_stockout_level, part_levels
from sparopt.tables.files.sources import Source
from sparopt.tables.schema import Kind


@dataclass(frozen=True, repr=False)
class Forecast(Outcome):
    """`forecasts` are for the next `ahead` periods. `held_out` and `comparison` judge the two methods."""

    ahead: int
    forecasts: pd.DataFrame
    held_out: pd.DataFrame
    comparison: pd.DataFrame
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    @staticmethod
    def errors(actual: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
        """The mean absolute deviation of some forecasts, and the occasions and units that they fell short."""
        measures = forecasting.errors(np.ravel(actual).astype(float), np.ravel(forecast).astype(float))
        return dict(zip(("mad", "occasions_short", "units_short"), map(float, measures), strict=True))

    def summary(self) -> str:
        return text.paragraphs(
            f"Consumption of {count(len(self.forecasts), 'part')} over "
            f"the next {count(self.ahead, 'period')}.",
            text.titled("The two methods on the held-out periods", self.comparison),
            text.titled(
                "Forecasts",
                self.forecasts[["part", "saga", "poisson", "poisson_mean", "alpha", "beta", "smoothed_mad"]],
            ),
        )

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("ahead", "forecasts", "held_out", "comparison")}

    def _table(self) -> pd.DataFrame:
        return self.forecasts

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Comparison": self.comparison}

    def _page(self) -> Page:
        totals = self.held_out.dropna().groupby("from", sort=False)[["actual", "saga", "poisson"]].sum()
        spans = charts.chart(
            [charts.bars(name, totals.index, totals[name]) for name in totals],
            charts.axis("From", "names"),
            charts.axis("Units, over all parts"),
        )
        most = self.forecasts.nlargest(20, "poisson")
        coming = charts.chart(
            [
                charts.bars(name, most["part"], most[name], colour)
                for name, colour in (("saga", charts.ORANGE), ("poisson", charts.GREEN))
            ],
            charts.axis("Part", "names"),
            charts.axis("Units"),
        )
        sections = [
            Section(
                "The held-out periods",
                "Each span was forecast from what came before it.",
                [spans] * bool(len(totals)),
                self.comparison,
            ),
            Section("The forecasts", "The chart has the largest.", [coming], self.forecasts, searchable=True),
        ]
        return Page("Consumption forecast", self.summary().splitlines()[0], sections)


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
    """Forecast each part's consumption over the next `ahead` periods (Neves et al., 2008).

    The last `holdout` periods (by default four such spans, or as many as fit in half the history) are
    forecast span by span from what came before. `alpha` and `beta` replace SAGA's choice among its pairs.
    """
    model, findings = as_model(model), Findings()
    network, history = network_of(model), read_history(network_of(model), findings)
    place, names = history.calendar(findings)
    span, periods = int(option("ahead", ahead, Kind.COUNT)), len(names)
    require(span > 0, "--ahead: it must be 1 or more")
    held = (
        min(4, periods // 2 // span) * span
        if holdout is None
        else int(option("holdout", holdout, Kind.COUNT))
    )
    require(held < periods, f"--holdout: the history has only {count(periods, 'period')}")
    require((alpha is None) == (beta is None), "--alpha and --beta go together")
    pairs = (
        forecasting.PAIRS
        if alpha is None
        else ((option("alpha", alpha, Kind.FRACTION), option("beta", beta, Kind.FRACTION)),)
    )
    parts = np.unique(history.part)
    parts = parts[np.argsort(network.parts.rows[parts])]
    used, seen = np.zeros((2, len(network.parts), periods))
    np.add.at(used, (history.part, place), divide(history.failures, history.covered))
    seen[history.part, place] = history.covered >= 0.5
    if (partial := history.covered < 1 - 1e-9).any():
        findings.warnings.append(
            f"{some([names[n] for n in np.unique(place[partial])])}: observed only in part, so scaled "
            "up to a whole "
            "period, or left out if under half of one"
        )
    used, levels = (
        np.where(seen, used, np.nan)[parts],
        part_levels(network, "no_stockout", no_stockout_level(no_stockout, availability))[parts],
    )

    origins = list(range(periods - held, periods, span))
    lengths = [min(span, periods - origin) for origin in origins]
    *earlier, state = forecasting.saga(used, [*origins, periods], pairs)
    actual, by_saga, by_poisson = np.zeros((3, len(parts), len(origins)))
    for n, (origin, length) in enumerate(zip(origins, lengths, strict=True)):
        actual[:, n] = np.where(
            np.isnan(used[:, :origin]).all(axis=1), np.nan, used[:, origin : origin + length].sum(axis=1)
        )
        by_saga[:, n], by_poisson[:, n] = (
            np.round(earlier[n].total(length)),
            forecasting.poisson(used[:, :origin], length, levels)[1],
        )
    mean, buy = forecasting.poisson(used, span, levels)
    table, methods = (
        {
            "part": network.parts["part"][parts],
            "saga": state.total(span),
            "poisson": buy,
            "poisson_mean": mean,
            **state._asdict(),
        },
        {"saga": by_saga, "poisson": by_poisson},
    )
    for method, forecasts in methods.items():
        table |= zip(
            (f"{method}_{name}" for name in ("mad", "occasions_short", "units_short")),
            forecasting.errors(actual, forecasts),
            strict=True,
        )
    keys = {
        "part": np.repeat(table["part"], len(origins)),
        "from": np.tile([names[origin] for origin in origins], len(parts)),
    }
    held_out = pd.DataFrame(
        keys | {"actual": actual.ravel()} | {name: each.ravel() for name, each in methods.items()}
    )
    comparison = pd.DataFrame(
        [{"method": name, **Forecast.errors(actual, each)} for name, each in methods.items() if origins]
    )
    if not origins:
        findings.warnings.append(
            "no periods are held out, so the methods are not compared; lower --ahead or give --holdout"
        )
    warnings = [
        *model.warnings,
        *findings.warnings,
        *unused_growth(network),
        *unused_columns(network, "no_stockout", "life"),
    ]
    return Forecast(span, pd.DataFrame(table), held_out, comparison, by_weight(warnings), files_of(model))
