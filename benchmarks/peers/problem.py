"""A fleet of repairable parts at a depot and its bases, with the VARI-METRIC formulas."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Problem:
    """Times are in days. Matrices are parts × bases."""

    parts: list[str]
    sites: list[str]  # The depot, then the bases.
    price: Floats
    demand: Floats  # Removals a day.
    repaired: Floats  # The fraction repaired at the base.
    base_days: Floats
    transit_days: Floats
    depot_days: Floats  # For each part: the return, then the repair or a new purchase.
    limit: Floats  # The most backorders that each base's availability target allows.

    def depot_mean(self, part: int) -> float:
        return float(self.demand[part] @ (1 - self.repaired[part]) * self.depot_days[part])

    def base_pipelines(self, part: int, depot_stock: Ints) -> tuple[Floats, Floats]:
        """The mean and the variance, with a row for each depot stock and a column for each base."""
        demand, repaired = self.demand[part], self.repaired[part]
        sent = demand * (1 - repaired)
        share = sent / sent.sum()
        fixed = demand * repaired * self.base_days[part] + sent * self.transit_days
        mean, variance = _poisson_backorders(self.depot_mean(part), depot_stock[:, None])
        return fixed + share * mean, fixed + share * (1 - share) * mean + share**2 * variance

    def plan(self, stock: Ints) -> pd.DataFrame:
        """The table for a parts × sites matrix."""
        part, site = np.nonzero(stock)
        parts, sites = np.array(self.parts), np.array(self.sites)
        return pd.DataFrame({"part": parts[part], "site": sites[site], "quantity": stock[part, site]})


def backorders(mean: Floats, variance: Floats, stock: ArrayLike) -> Floats:
    """E (X - stock)+ for a negative binomial X, which tends to the Poisson as the variance nears the mean."""
    level = np.asarray(stock)
    ratio = np.maximum(variance / mean, 1 + 1e-9)
    shape, q = mean / (ratio - 1), 1 - 1 / ratio
    size_biased_tail = np.where(level > 0, special.betainc(np.maximum(level, 1), shape + 1, q), 1.0)
    return np.asarray(mean * size_biased_tail - level * special.betainc(level + 1, shape, q))


def _poisson_backorders(mean: float, stock: Ints) -> tuple[Floats, Floats]:
    """The mean and the variance of (X - stock)+."""
    tail = special.pdtrc(stock, mean)
    mass = np.exp(special.xlogy(stock, mean) - mean - special.gammaln(stock + 1))
    first = mean * mass + (mean - stock) * tail
    second = (mean - stock) * first + mean * (tail + mass)
    return first, second - first**2


def read(folder: Path, availability: float) -> Problem:
    """Reads a generated fleet without hubs or sub-parts."""
    parts = pd.read_csv(folder / "parts.csv", index_col="part")
    fleet = pd.read_csv(folder / "fleet.csv", index_col="site")
    sites = pd.read_csv(folder / "sites.csv", index_col="site")
    (depot,) = sites.index.difference(fleet.index)
    bases = sites.loc[fleet.index]
    demand = np.outer(1 / parts["mtbf_hours"], fleet["count"] * fleet["hours_per_year"] / 365)
    repaired, base_days = np.zeros_like(demand), np.zeros_like(demand)
    if (folder / "repair.csv").exists():
        repair = pd.read_csv(folder / "repair.csv")
        at = parts.index.get_indexer(repair["part"]), fleet.index.get_indexer(repair["site"])
        repaired[at], base_days[at] = repair["fraction"], repair["repair_days"]
    sent, scrap = demand * (1 - repaired), parts["scrap_fraction"]
    return_days = sent @ bases["return_days"].to_numpy() / sent.sum(axis=1)
    depot_days = return_days + (1 - scrap) * parts["repair_days"] + scrap * parts["lead_days"]
    swapping = demand.sum(axis=0) / 24 * fleet["mttr_hours"]
    limit = fleet["count"] * (1 / availability - 1 - fleet["scheduled_downtime"]) - swapping
    if (limit <= 0).any():
        raise ValueError(f"an availability of {availability} is out of reach")
    return Problem(
        parts=list(parts.index),
        sites=[depot, *fleet.index],
        price=parts["price"].to_numpy(float),
        demand=demand,
        repaired=repaired,
        base_days=base_days,
        transit_days=bases["transit_days"].to_numpy(float),
        depot_days=depot_days.to_numpy(float),
        limit=limit.to_numpy(float),
    )
