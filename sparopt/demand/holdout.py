"""Demand models fitted to all but the last periods of the history."""

import numpy as np

from sparopt.arrays import divide
from sparopt.demand.calibration import Options
from sparopt.demand.history import History
from sparopt.demand.posterior import update
from sparopt.demand.rates import at_posterior, posterior_tables, rebuilt
from sparopt.demand.series import Series
from sparopt.errors import Findings
from sparopt.network.model import Network

DEFAULT = "default"


def without_owned(network: Network) -> Network:
    """Return the network as if nothing were owned.

    It is built afresh, so the fitted models have no stock either.
    """
    return rebuilt(network, network.unowned().given, [])


def demand_models(
    network: Network, fitting: History, options: Options, findings: Findings, plain: bool
) -> dict[str, Network]:
    """Return the posterior that `solve` would use, and if asked the two `plain` models that it is compared
    with.
    """
    posterior = update(network, fitting, options, findings)
    models = {DEFAULT: at_posterior(network, posterior, findings.warnings)}
    if not plain:
        return models
    observed = np.where(
        posterior.expected > 0, divide(posterior.failures, posterior.expected), posterior.mean
    )
    tables = posterior_tables(network, posterior, observed)
    parts = len(network.parts)
    for name in ("parts", "demand", "rates"):
        tables[name] = tables[name].changed(rate_cv=np.full(len(tables[name]), np.nan))
    expected = posterior.exposure.expected(fitting, Findings())
    sample = np.maximum(
        Series.of(fitting.part, fitting.failures, expected, fitting.age, parts).dispersion, 1.0
    )
    for name, ratio in (("poisson", np.ones(parts)), ("lumpy", sample)):
        models[name] = rebuilt(
            network, tables | {"parts": tables["parts"].changed(variance_to_mean=ratio)}, []
        )
    return models
