"""The prior of each part that has a stated rate: as the user sets it, or calibrated on similar parts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, divide
from sparopt.demand.history import History, at_sites, installed_units
from sparopt.demand.priors import calibrated, gamma_prior
from sparopt.errors import Findings
from sparopt.network.model import Network
from sparopt.tables.settings import PRIOR_KINDS, with_overrides


@dataclass(frozen=True)
class Options:
    omega: float = 1.0
    delta: float = 2.0
    percentile: float = 0.95
    anchor: str = "mean"
    calibrate: bool = False
    calibrate_to: str = ""
    min_units: float = 100
    forgetting: float | None = None  # None is 1 for a stated rate, and fitted for the others.
    per_site: bool = False
    trend: bool = False
    chosen: bool = False  # Whether the user chose the prior, which then holds for parts without history too.

    @classmethod
    def of(cls, network: Network, given: Mapping[str, object], findings: Findings) -> "Options":
        values = with_overrides(network.settings, given, PRIOR_KINDS, findings)
        if values.get("anchor", "mean") not in ("mean", "mode"):
            findings.errors.append(f'--anchor: "{values["anchor"]}" is neither mean nor mode')
        if values.get("percentile") in (0, 1):
            findings.errors.append("--percentile: it must lie between 0 and 1")
        findings.raise_errors()
        values["calibrate"] = bool(values.get("calibrate") or values.get("calibrate_to"))
        return cls(**values, chosen=values["calibrate"] or bool({"omega", "delta", "anchor"} & set(values)))


def calibrate(
    network: Network, history: History, expected: Floats, stated: Bools, options: Options, findings: Findings
) -> tuple[Floats, Floats, Bools, pd.DataFrame]:
    """ω and δ for each part, the entries that its own prior has used up, and each part's own ratios.

    A part takes the mean of the other parts with its label, and its own history then updates that.
    Only a part with no such others is calibrated on itself.
    """
    parts, units = network.parts, at_sites(installed_units(network), history.part, history.site)
    early = np.ones(len(history), bool)
    if options.calibrate_to:
        early = history.through(options.calibrate_to, "--calibrate-to", findings)
    usable = early & stated[history.part] & (expected > 0) & ((units >= options.min_units) | (units == 0))
    own, sizes = np.zeros((len(parts), 2)), np.bincount(history.part[usable], minlength=len(parts))
    for part, ratios in pd.Series(divide(history.failures, expected)[usable]).groupby(history.part[usable]):
        own[part] = calibrated(ratios.to_numpy(), options.percentile)
    if not usable.any():
        findings.errors.append(
            f"--calibrate: no history is left once sites with under {options.min_units:g} "
            "units are left out; lower --min-units"
        )
    label, informed = pd.factorize(parts["similar_to"])[0], sizes > 0
    others = np.bincount(label, informed)[label] - informed
    pooled = [divide(np.bincount(label, column)[label] - column, others) for column in own.T]
    omega, delta = (
        np.where(others > 0, mean, np.where(informed, column, default))
        for mean, column, default in zip(pooled, own.T, (options.omega, options.delta), strict=True)
    )
    table = pd.DataFrame({"part": parts["part"], "ratios": sizes, "omega": own[:, 0], "delta": own[:, 1]})
    return (
        omega,
        delta,
        early & (informed & (others == 0))[history.part],
        table[informed].reset_index(drop=True),
    )


def stated_priors(
    network: Network, wanted: Bools, omega: Floats, delta: Floats, options: Options, findings: Findings
) -> tuple[Floats, Floats]:
    """The shape and mean of each part's factor. A rate_cv states its prior outright."""
    cv = network.parts["rate_cv"]
    shape, mean = divide(1, np.nan_to_num(cv) ** 2, 1e18), np.ones(len(cv))
    for part in np.flatnonzero(wanted & np.isnan(cv)):
        try:
            pair = (round(float(each[part]), 4 if options.calibrate else 12) for each in (omega, delta))
            shape[part], mean[part] = gamma_prior(*pair, options.percentile, options.anchor)
        except (ValueError, ZeroDivisionError) as error:
            where = (
                f"{network.parts.at(part, 'part')}, as calibrated"
                if options.calibrate
                else "--omega, --delta and --percentile"
            )
            findings.errors.append(f"{where}: {error if omega[part] else 'the similar parts never failed'}")
    findings.raise_errors()
    return shape, mean
