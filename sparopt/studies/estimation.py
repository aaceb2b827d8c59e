"""Failure rates from a prior and the history."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from sparopt.arrays import divide
from sparopt.demand.calibration import Options
from sparopt.demand.current import unused_growth
from sparopt.demand.history import ALL_SITES, NO_HISTORY, read_history
from sparopt.demand.posterior import Posterior, update
from sparopt.demand.priors import upper_limit
from sparopt.demand.rates import posterior_tables, rebuilt
from sparopt.errors import Findings, by_weight, require
from sparopt.inputs.question import PriorKeywords, calibrates
from sparopt.inputs.unused import Topic, unused_columns
from sparopt.model import Model, network_of, with_network
from sparopt.network.model import Network
from sparopt.network.use import unit_names
from sparopt.results.demand import EstimateFigures
from sparopt.tables.settings import with_settings


def _rates_table(network: Network, posterior: Posterior) -> pd.DataFrame:
    exposure, part, site = posterior.exposure, posterior.part, posterior.site
    hourly = exposure.hourly[part]
    pooled = site == ALL_SITES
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
    order = np.lexsort((network.sites.table.rows[site], network.parts.rows[part]))
    return frame.iloc[order].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class EstimateStudy:
    """The estimated rates, and what is needed to write them into a model."""

    figures: EstimateFigures
    source: Model
    posterior: Posterior
    options: Options

    def updated_model(self) -> Model:
        """The model at the posterior. Its settings keep the history from being counted twice."""
        network = network_of(self.source)
        posterior = self.posterior
        findings = Findings()
        history = read_history(network, findings)
        # A period that is still under way is left for later runs, which will see all of it.
        under_way = (history.age == 0) & (history.covered < 1 - 1e-9)
        if under_way.any() and history.age.any():
            history = history.take(history.end < history.end[under_way][0])
            posterior = update(network, history, self.options, findings)
        counted = network.settings.texts.get("history_counted_to")
        if len(history) and not (counted and history.through(counted, "history_counted_to", findings).all()):
            counted = history.last_period()
        tables = posterior_tables(network, posterior)
        tables["settings"] = with_settings(tables["settings"], history_counted_to=counted)
        return with_network(self.source, rebuilt(network, tables, []))


def study_rates(model: Model, prior: PriorKeywords) -> EstimateStudy:
    """Update each rate's prior by the history."""
    network = network_of(model)
    findings = Findings()
    history = read_history(network, findings)
    options = Options.of(network, prior, findings)
    require(len(history) > 0 or options.chosen, NO_HISTORY)
    posterior = update(network, history, options, findings)
    used = cast(list[Topic], ["life", *posterior.evidence_used])
    if calibrates(prior):
        used.append("similar_to")
    warnings = [*model.warnings, *findings.warnings, *unused_growth(network), *unused_columns(network, *used)]
    figures = EstimateFigures(_rates_table(network, posterior), posterior.calibration, by_weight(warnings))
    return EstimateStudy(figures, model, posterior, options)
