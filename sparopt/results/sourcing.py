"""The way in which a plan supplies each part whose way was chosen."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats
from sparopt.network.model import Network
from sparopt.network.sourcing import DIRECT, NETWORK


def ways(network: Network) -> Array:
    """Each part's `via`, or a blank where it was not chosen."""
    routes = network.nodes.routes
    return np.select([routes.direct, routes.decided], [DIRECT, NETWORK], "").astype(object)


def sourcing_table(network: Network, savings: Floats | None) -> pd.DataFrame:
    """Each such part's way, and what that saves a year against the other way. A given plan has no savings."""
    parts = network.parts
    decided = np.flatnonzero(network.nodes.routes.decided)
    decided = decided[np.argsort(parts.rows[decided])]
    saving = np.full(len(decided), np.nan) if savings is None else savings[decided]
    return pd.DataFrame({"part": parts["part"][decided], "via": ways(network)[decided], "saving": saving})
