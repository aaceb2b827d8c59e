"""The prior of each part that has a stated rate: as the user sets it, or calibrated on similar parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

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
    """How rates are estimated, from the flags and the settings."""

    omega: float = 1.0
    delta: float = 2.0
    percentile: float = 0.95
    anchor: Literal["mean", "mode"] = "mean"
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
            text = f'--anchor: "{values["anchor"]}" is neither mean nor mode'
            findings.error(
                "bad-choice", text, flag="--anchor", value=values["anchor"], choices=["mean", "mode"]
            )
        if values.get("percentile") in (0, 1):
            findings.error("bad-flag", "--percentile: it must lie between 0 and 1", flag="--percentile")
        findings.raise_errors()
        values["calibrate"] = bool(values.get("calibrate") or values.get("calibrate_to"))
        return cls(**values, chosen=values["calibrate"] or bool({"omega", "delta", "anchor"} & set(values)))


def calibrate(
    network: Network, history: History, expected: Floats, stated: Bools, options: Options, findings: Findings
) -> tuple[Floats, Floats, Bools, pd.DataFrame]:
    """Return ω and δ for each part, the entries that its own prior has used up, and each part's own ratios.

    A part takes the mean of the other parts with its label, and its own history then updates that. Only a
    part with no such others is calibrated on itself.
    """
    parts = network.parts
    units = at_sites(installed_units(network), history.part, history.site)
    early = np.ones(len(history), bool)
    if options.calibrate_to:
        early = history.through(options.calibrate_to, "--calibrate-to", findings)
    usable = early & stated[history.part] & (expected > 0) & ((units >= options.min_units) | (units == 0))
    own = np.zeros((len(parts), 2))
    sizes = np.bincount(history.part[usable], minlength=len(parts))
    for part, ratios in pd.Series(divide(history.failures, expected)[usable]).groupby(history.part[usable]):
        own[part] = calibrated(ratios.to_numpy(), options.percentile)
    if not usable.any():
        text = (
            f"--calibrate: no history is left once sites with under {options.min_units:g} units are left "
            "out; lower --min-units"
        )
        findings.error("nothing-to-calibrate", text, flag="--min-units", value=options.min_units)
    label = pd.factorize(parts["similar_to"])[0]
    informed = sizes > 0
    others = np.bincount(label, informed)[label] - informed

    def of_similar_parts(column: Floats, default: float) -> Floats:
        mean_of_others = divide(np.bincount(label, column)[label] - column, others)
        return np.where(others > 0, mean_of_others, np.where(informed, column, default))

    omega = of_similar_parts(own[:, 0], options.omega)
    delta = of_similar_parts(own[:, 1], options.delta)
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
    """Return the shape and mean of each part's factor. A rate_cv states its prior outright."""
    cv = network.parts["rate_cv"]
    shape = divide(1, np.nan_to_num(cv) ** 2, 1e18)
    mean = np.ones(len(cv))
    for part in np.flatnonzero(wanted & np.isnan(cv)):
        try:
            digits = 4 if options.calibrate else 12
            pair = round(float(omega[part]), digits), round(float(delta[part]), digits)
            shape[part], mean[part] = gamma_prior(*pair, options.percentile, options.anchor)
        except (ValueError, ZeroDivisionError) as error:
            why = str(error) if omega[part] else "the similar parts never failed"
            if options.calibrate:
                where = network.parts.at(part, "part")
                findings.error("no-prior", f"{where}, as calibrated: {why}", **where.fields)
            else:
                findings.error("no-prior", f"--omega, --delta and --percentile: {why}")
    findings.raise_errors()
    return shape, mean
