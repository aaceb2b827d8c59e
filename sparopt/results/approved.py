"""The plan that was approved before, as it was read."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from sparopt.arrays import Bools
from sparopt.network.model import Network
from sparopt.network.previous import Previous


@dataclass(frozen=True, eq=False)
class Approved:
    """A previous plan at the nodes of today's network."""

    network: Network
    levels: Previous
    is_new: Bools  # The nodes whose part or site that plan did not have.
    # What it held where the part or the site is gone: part, site, quantity and order_quantity.
    gone: pd.DataFrame = field(default_factory=pd.DataFrame)
    files: tuple[Path, ...] = ()
