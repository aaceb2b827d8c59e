"""The figures of a whole pool, which pools.py works out and shares among its members."""

from typing import NamedTuple

from sparopt.compiling import kernel_inline


class PoolPipeline(NamedTuple):
    mean: float
    excess: float
    crowding: float
    loans: float
    lead: int  # The busiest member's node.


class Rushed(NamedTuple):
    """What rush supply does in a pool. All but the last are shares of its requests."""

    share: float  # Those whose unit is rushed, or bought in an emergency.
    at_once: float  # The last three are those of `Rushing`.
    later: float
    spread: float


class Pooled(NamedTuple):
    """A pool's figures at one total stock."""

    stock: int
    waiting: float  # In a rushed pool, the requests that have no rushed unit on its way.
    waiting_excess: float
    unfilled: float
    drained: float
    most_unfilled: float  # No higher total has a greater unfilled share.
    # What waits is as if a pipeline with this mean and scale passed this cover. Curves are drawn from that.
    mean: float
    scale: float
    cover: int
    rushed: Rushed


@kernel_inline
def from_elsewhere(pool: Pooled, stock: int) -> float:
    """Return the chance that a unit which reaches the pool is not for the member that has this stock."""
    return 1.0 - stock / pool.stock if pool.stock > 0 else 0.0
