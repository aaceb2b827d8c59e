"""The figures of the commands that model demand, or that stock each part by a rule."""

from dataclasses import dataclass

import pandas as pd

from sparopt.literals import DemandLaw, ProtectionRule


@dataclass(frozen=True, eq=False)
class EstimateFigures:
    rates: pd.DataFrame
    calibration: pd.DataFrame
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ForecastFigures:
    ahead: int
    forecasts: pd.DataFrame
    held_out: pd.DataFrame
    comparison: pd.DataFrame
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ProtectionFigures:
    rule: ProtectionRule
    demand: DemandLaw
    stock: pd.DataFrame
    cost: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ScheduleFigures:
    stock: pd.DataFrame
    growth: pd.DataFrame
    warnings: tuple[str, ...]
