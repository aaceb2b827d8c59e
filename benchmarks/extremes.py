"""Seeded small synthetic networks as harsh as users bring, each with a target."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.fleets import Tables, generate
from benchmarks.practices import Rng, lending
from benchmarks.shape import Shape

_PARTS = 3
_TARGETS = (
    *({"fill_rate": rate} for rate in (0.8, 0.9, 0.95, 0.98, 0.99, 0.999)),
    *({"availability": share} for share in (0.95, 0.99, 0.999)),
)


def _spread(rng: Rng, low: float, high: float, count: int) -> np.ndarray:
    """Evenly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def lots(tables: Tables, rng: Rng) -> None:
    """Of each part that has no sub-parts. A part that is bought in large lots is used fast."""
    parts = tables["parts"]
    bought = ~parts["part"].isin(tables["structure"]["parent"])
    quantity = np.round(_spread(rng, 2, 1000, len(parts)))
    parts["order_quantity"] = np.where(bought, quantity, np.nan)
    parts.loc[bought, "lead_days"] = parts["repair_days"]
    parts.loc[bought, ["repair_days", "scrap_fraction"]] = np.nan
    parts["mtbf_hours"] /= np.maximum(parts["order_quantity"].fillna(1) / 100, 1)


def uncertain_rates(tables: Tables, rng: Rng) -> None:
    """One for each part, or in a third of the networks one for each part at each base."""
    parts = tables["parts"]
    if rng.random() < 1 / 3:
        pairs = parts[["part"]][:_PARTS].merge(tables["fleet"][["site"]], how="cross")
        tables["rates"] = pairs.assign(rate_cv=rng.uniform(0.1, 1.5, len(pairs)))
    else:
        parts["rate_cv"] = np.where(parts["mtbf_hours"].notna(), rng.uniform(0.1, 1.5, len(parts)), np.nan)


def ages(tables: Tables, rng: Rng) -> None:
    parts = tables["parts"]
    parts["life_hours"] = np.ceil(parts["mtbf_hours"] * rng.uniform(0.5, 3, len(parts)))
    parts["weibull_shape"] = np.where(parts["mtbf_hours"].notna(), _spread(rng, 0.5, 4, len(parts)), np.nan)


def lumps(tables: Tables, rng: Rng) -> None:
    tables["parts"]["variance_to_mean"] = rng.uniform(1.2, 5, len(tables["parts"]))


_FEATURES: dict[str, Callable[[Tables, Rng], None]] = {
    "lots": lots,
    "uncertain rates": uncertain_rates,
    "ages": ages,
    "pools": lending,
    "lumps": lumps,
}
EXTREMES = (*_FEATURES, "mixes")


def _shape(rng: Rng, pooled: bool) -> Shape:
    if pooled:
        return Shape(_PARTS, int(rng.integers(2, 21)), sub_parts=2 * (rng.random() < 0.2))
    shapes = (
        Shape(_PARTS, 1),
        Shape(_PARTS, 1),
        Shape(_PARTS, 2),
        Shape(_PARTS, 6),
        Shape(_PARTS, 4, hubs=2),
        Shape(_PARTS, 3, sub_parts=2),
    )
    return shapes[rng.integers(len(shapes))]


def extreme(name: str, seed: int) -> tuple[Tables, dict[str, float]]:
    """A network of this class, and its target. A mix has two or three of the other classes' features."""
    rng = np.random.default_rng([seed, EXTREMES.index(name), 1])
    features = [name]
    if name == "mixes":
        features = list(rng.choice(list(_FEATURES), rng.integers(2, 4), replace=False))
    shape = _shape(rng, "pools" in features)
    tables = generate(shape, seed)
    tables["parts"].loc[: _PARTS - 1, "mtbf_hours"] = np.ceil(rng.lognormal(8.6, 0.9, _PARTS))
    tables["fleet"] = tables["fleet"].drop(columns=["mttr_hours", "scheduled_downtime"])
    if shape.bases == 1 and rng.random() < 0.5:
        tables["sites"] = pd.DataFrame({"site": tables["fleet"]["site"]})
    for feature in _FEATURES:
        if feature in features:
            _FEATURES[feature](tables, rng)
    return tables, _TARGETS[rng.integers(len(_TARGETS))]
