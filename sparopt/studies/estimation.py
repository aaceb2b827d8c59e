"""estimate: failure rates from a prior and the history."""

from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from sparopt.api.models import as_model
from sparopt.api.outcome import Outcome, PathName
from sparopt.api.saving import save
from sparopt.arrays import divide
from sparopt.demand.calibration import Options
from sparopt.demand.current import unused_growth
from sparopt.demand.history import ALL_SITES, NO_HISTORY, read_history
from sparopt.demand.posterior import Posterior, update
from sparopt.demand.priors import upper_limit
from sparopt.demand.rates import posterior_tables, rebuilt
from sparopt.errors import Findings, by_weight, count, require
from sparopt.formatting import text
from sparopt.inputs.unused import unused_columns
from sparopt.model import Model, Origin, files_of, network_of
from sparopt.network.model import Network
from sparopt.network.use import unit_names
from sparopt.reporting import charts
from sparopt.reporting.page import Page, Section
from sparopt.studies.planning import Number
from sparopt.tables.files.sources import Source
from sparopt.tables.settings import with_settings


class Prior(TypedDict, total=False):
    omega: Number | None
    delta: Number | None
    percentile: Number | None
    anchor: str | None
    calibrate: bool | None
    calibrate_to: int | str | None
    min_units: Number | None
    forgetting: Number | None
    per_site: bool | None
    trend: bool | None


def calibrates(prior: Prior) -> bool:
    return bool(prior.get("calibrate") or prior.get("calibrate_to"))


def _rates_table(network: Network, posterior: Posterior) -> pd.DataFrame:
    exposure, part, site = posterior.exposure, posterior.part, posterior.site
    hourly, pooled = exposure.hourly[part], site == ALL_SITES
    at_site = np.where(hourly, exposure.site_rate[part, site], exposure.direct[part, site])
    unit = np.where(pooled, exposure.rate[part], at_site) * np.where(hourly, 1e6, 1.0)
    low, high = (
        gammaincinv(posterior.shape, p) / posterior.shape * posterior.mean * unit for p in (0.025, 0.975)
    )
    frame = pd.DataFrame(
        {
            "part": network.parts["part"][part],
            "site": pd.Series(network.sites.names[site]).where(~pooled),
            "unit": np.where(hourly, "per million " + unit_names(network.parts)[part], "per year"),
            "prior_rate": divide(posterior.prior_shape, posterior.prior_exposure, np.nan) * unit,
            "prior_alpha": posterior.prior_shape,
            "failures": posterior.failures,
            "observed_rate": divide(posterior.failures, posterior.expected, np.nan) * unit,
            "upper_limit": upper_limit(posterior.failures, posterior.expected, 0.95) * unit,
            "rate": posterior.mean * unit,
            "low": low,
            "high": high,
            "alpha": posterior.shape,
            "rate_cv": posterior.cv,
            "variance_to_mean": posterior.variance_to_mean[part],
        }
    )
    return frame.iloc[np.lexsort((network.sites.table.rows[site], network.parts.rows[part]))].reset_index(
        drop=True
    )


class Estimate(Outcome):
    """`rates` has each prior, its data, and the posterior with a 95% interval from `low` to `high`."""

    def __init__(self, model: Model, posterior: Posterior, options: Options, notes: list[str]) -> None:
        self._network, self._posterior, self._options, self._inputs = (
            network_of(model),
            posterior,
            options,
            files_of(model),
        )
        self.rates: pd.DataFrame = _rates_table(network_of(model), posterior)
        self.calibration: pd.DataFrame = posterior.calibration
        self.warnings = by_weight([*model.warnings, *notes])

    @property
    def model(self) -> Model:
        """The model at the posterior. Its settings say how far the history is counted, lest it be again."""
        network, posterior, findings = self._network, self._posterior, Findings()
        history = read_history(network, findings)
        # A period that is still under way is left for later runs, which will see all of it.
        if (begun := (history.age == 0) & (history.covered < 1 - 1e-9)).any() and history.age.any():
            history = history.take(history.end < history.end[begun][0])
            posterior = update(network, history, self._options, findings)
        counted = network.settings.texts.get("history_counted_to")
        if len(history) and not (counted and history.through(counted, "history_counted_to", findings).all()):
            counted = history.last_period()
        tables = posterior_tables(network, posterior)
        tables["settings"] = with_settings(tables["settings"], history_counted_to=counted)
        return Model(rebuilt(network, tables, []), Origin(self._inputs))

    def write_model(self, path: PathName) -> None:
        """Write `model` to a new folder or workbook."""
        save(self.model, Path(path))

    def summary(self) -> str:
        shown = self.rates.drop(columns=["prior_alpha", "alpha"])
        return text.paragraphs(
            f"{count(len(self.rates), 'rate')} estimated from "
            f"{text.number(self.rates['failures'].sum())} failures.",
            text.titled("Prior, data and posterior, with its 95% interval", shown, 30),
            text.titled("Observed against stated rates, for calibration", self.calibration),
        )

    def _fields(self) -> dict[str, Any]:
        return {"rates": self.rates, "calibration": self.calibration}

    def _table(self) -> pd.DataFrame:
        return self.rates

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {"Calibration": self.calibration}

    def _page(self) -> Page:
        shown = (
            self.rates[self.rates["unit"] == self.rates["unit"].mode().iloc[0]].nlargest(30, "rate")
            if len(self.rates)
            else self.rates
        )
        names = (shown["part"] + (", " + shown["site"].fillna("")).where(shown["site"].notna(), "")).tolist()
        traces = [
            charts.points("Prior", names, shown["prior_rate"], charts.GREY, "square", 9),
            charts.points("Observed", names, shown["observed_rate"], charts.ORANGE, "diamond", 9),
            charts.with_interval(
                charts.points("Posterior", names, shown["rate"], charts.BLUE, size=9),
                shown["low"],
                shown["high"],
            ),
        ]
        picture = charts.chart(
            traces,
            charts.axis("", "names"),
            charts.axis(f"Failures {''.join(shown['unit'][:1])}", rangemode="tozero"),
            440,
        )
        sections = [
            Section("The highest rates", "Bars are 95% intervals.", [picture]),
            Section("Every rate", table=self.rates, searchable=True),
            Section("Calibration", table=self.calibration),
        ]
        return Page("Failure rates", self.summary().splitlines()[0], sections)


def estimate(model: Model | Source, **prior: Unpack[Prior]) -> Estimate:
    """Update each failure rate's Gamma prior by the history (Aronis et al., 2004).

    The prior's mean (or mode: `anchor`) is `omega` times the stated rate, and `percentile` of it lies under
    `delta` times that rate. A part with a rate_cv has that as its prior; a part with no rate borrows one
    from the others. `forgetting` is the weight of data a year old. `trend` extrapolates a trend.
    """
    model, findings = as_model(model), Findings()
    network = network_of(model)
    history, options = read_history(network, findings), Options.of(network, prior, findings)
    require(len(history) > 0 or options.chosen, NO_HISTORY)
    posterior = update(network, history, options, findings)
    used = *posterior.evidence_used, *["similar_to"] * calibrates(prior)
    findings.warnings += [*unused_growth(network), *unused_columns(network, "life", *used)]
    return Estimate(model, posterior, options, findings.warnings)
