"""The plan that was approved before, as it was read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from sparopt.arrays import Bools, Floats
from sparopt.network.previous import Previous


@dataclass(frozen=True, eq=False)
class Approved:
    """A previous plan, at the nodes of today's network."""

    levels: Previous
    # The levels of its ERP upload. An earlier result may have to solve for them, so that can be put off.
    upload: Previous | Callable[[], Previous]
    is_new: Bools  # The nodes whose part or site it did not have.
    has_upload: bool = True  # If not, its quantities stand for its upload.
    lists_zeros: bool = True  # If not, a part that it held nowhere looks new.
    # What it held where the part or the site is gone: part, site, quantity, order_quantity and price.
    gone: pd.DataFrame = field(default_factory=pd.DataFrame)
    inputs: Mapping[str, Floats] | None = None  # What its levels rest on, if that is known.
    goal: pd.DataFrame | None = None  # What it was solved for, if that is known.
    files: tuple[Path, ...] = ()

    @cached_property
    def uploaded(self) -> Previous:
        """The levels that the ERP system is taken to have now."""
        return self.upload() if callable(self.upload) else self.upload
