"""A site whose shipments are rushed while a removal waits, as a Markov chain.

The state is y, the units that its supplier or its own repair still owes it, and n, the slow units in transit.
Removals wait with no rushed unit on its way while y + n passes the stock. A shipment that leaves then is
rushed, and any other adds to n. Transit times are taken as exponential, and y as a process of births and
deaths whose distribution is that of the pipeline without its transit. Time is counted in gaps between
removals.

The chain is solved for P(n | y), a row of n at a time. Between sweeps, the rows are scaled so that the flows
between them balance. If the supplier is never short, that gives Erlang's loss system at once.
"""

from typing import NamedTuple

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import backorders, backorders_excess, growth, locate, scale_of

MOST_STOCK = 40
_BEYOND = 2  # The last y stands for all that pass the stock.
_WIDTH = MOST_STOCK + _BEYOND
# Where each array starts in the working memory: P(y), the flows of shipments that leave at once and of units
# between y and y + 1, two arrays for solving a row, and then the rows.
_OWED, _AT_ONCE, _FLOW, _RATIO, _RIGHT, _ROWS = range(0, 6 * _WIDTH, _WIDTH)
_FAR_PAIRS = _ROWS + (MOST_STOCK + 1) * _WIDTH  # E Z (Z - 1), where Z is what y passes the last y by.
CHAIN_MEMO = _FAR_PAIRS + 1
_SWEEPS = 3
# A slow unit that a removal waits for has made part of its trip, so it comes sooner than an exponential time
# says. This share of what it adds to the waiting is left. It is fitted to simulation.
_SOONER = 0.85
_RAREST = 1e-120  # No state is quite impossible, so that every row can be solved.
_NEVER_OWED = 1e-14


class Transit(NamedTuple):
    mean: float  # Of the units on their way, if none were rushed.
    scale: float
    share: float  # Of the site's removals, those that are ordered from the supplier.


class Rushing(NamedTuple):
    """The first three are shares of the site's removals."""

    short: float  # Those that find no stock.
    at_once: float  # Those whose order is rushed as soon as it is placed,
    later: float  # and after a wait for the supplier.
    uncovered: float  # The mean number of removals that wait with no rushed unit on its way.
    spread: float  # The variance of such a removal's wait, over the square of its mean.


@kernel_inline
def clear_owed(memo: Floats, stock: int) -> None:
    memo[_FAR_PAIRS] = 0.0
    for owed in range(stock + _BEYOND):
        memo[_OWED + owed] = _RAREST


@kernel_part
def add_owed(memo: Floats, stock: int, chance: float, mean: float, excess: float) -> float:
    """Add one case of y to its distribution. Returns what it adds to the mean beyond the last y."""
    last = stock + _BEYOND - 1
    scale = scale_of(mean, excess)
    mass, tail = locate(mean, scale, 0)
    for owed in range(last):
        memo[_OWED + owed] += chance * mass
        tail -= mass
        mass *= growth(mean, scale, owed)
    if tail < 1e-7:
        mass, tail = locate(mean, scale, last)
    memo[_OWED + last] += chance * tail
    beyond = backorders(mean, scale, last, mass, tail)
    memo[_FAR_PAIRS] += chance * (backorders_excess(mean, scale, last, mass, tail) + beyond**2)
    return chance * beyond


@kernel_inline
def _set_flows(memo: Floats, last: int, transit: Transit, in_stock: float, own_mean: float) -> float:
    """Set the flows, given the chance that the supplier has stock and the mean of the site's own repairs.

    Returns the share of the falls in y that are shipments.
    """
    at_once = 0.0
    mass = locate(own_mean, 0.0, 0)[0]
    for owed in range(last + 1):
        memo[_AT_ONCE + owed] = min(transit.share * in_stock * mass, memo[_OWED + owed])
        memo[_FLOW + owed] = max(memo[_OWED + owed] - memo[_AT_ONCE + owed], _RAREST)
        at_once += memo[_AT_ONCE + owed]
        mass *= growth(own_mean, 0.0, owed)
    memo[_FLOW + last] = 0.0
    return min(max(transit.share - at_once, 0.0) / max(1.0 - at_once, _RAREST), 1.0)


@kernel_inline
def _arrivals(transit: Transit, slow: int) -> float:
    """The rate at which so many slow units arrive. With lumps it is set to give a negative binomial."""
    fuller = max(transit.mean + transit.scale * (slow - 1), _RAREST)
    return float(slow * transit.share * (1.0 + transit.scale) / fuller)


@kernel_inline
def _row(slow: int) -> int:
    return _ROWS + slow * _WIDTH


@kernel_inline
def _balance_rows(memo: Floats, stock: int, transit: Transit, shipped: float) -> None:
    """Scale the rows so that as much flows up from each as comes down to it."""
    rising = 0.0
    for slow in range(stock + 1):
        row = _row(slow)
        chance = 0.0
        for owed in range(stock + _BEYOND):
            chance += memo[_OWED + owed] * memo[row + owed]
        factor = rising / max(_arrivals(transit, slow) * chance, 1e-300) if slow else 1.0
        for owed in range(stock + _BEYOND):
            memo[row + owed] *= factor
        rising = 0.0
        for owed in range(stock - slow):
            rising += memo[_AT_ONCE + owed] * memo[row + owed]
            rising += shipped * memo[_FLOW + owed] * memo[row + owed + 1]


@kernel_inline
def _solve_row(memo: Floats, stock: int, transit: Transit, shipped: float, slow: int) -> None:
    """Balance the flows of each state in one row, given the other rows. That is a tridiagonal system."""
    row = _row(slow)
    falling = _arrivals(transit, slow)
    from_above = _arrivals(transit, slow + 1)
    last = stock + _BEYOND - 1
    below = 0.0  # The flow between the last y and this one.
    kept = 0.0  # The share of that flow which never comes back to this y within the row.
    right = 0.0
    for owed in range(last + 1):
        flow = memo[_FLOW + owed]
        fills = owed + slow < stock  # Whether a shipment that leaves this many owed goes slowly.
        inflow = below * right
        if slow < stock:
            inflow += from_above * memo[_OWED + owed] * memo[_row(slow + 1) + owed]
        if slow > 0 and owed + slow <= stock:
            lower = _row(slow - 1) + owed
            inflow += memo[_AT_ONCE + owed] * memo[lower] + shipped * flow * memo[lower + 1]
        leaving = below * kept + falling * memo[_OWED + owed] + (memo[_AT_ONCE + owed] if fills else 0.0)
        staying = flow * (1.0 - shipped) if fills else flow
        inverse = 1.0 / max(leaving + flow, 1e-300)
        right = inflow * inverse
        memo[_RIGHT + owed] = right
        memo[_RATIO + owed] = staying * inverse
        kept = (leaving + flow - staying) * inverse if fills else leaving * inverse
        below = flow
    value = 0.0
    for owed in range(last, -1, -1):
        value = memo[_RIGHT + owed] + memo[_RATIO + owed] * value
        memo[row + owed] = value


@kernel_inline
def _keep_margin(memo: Floats, stock: int) -> None:
    """Make P(n | y) add up to 1 for each y, as the distribution of y is known."""
    for owed in range(stock + _BEYOND):
        total = 1e-300
        for slow in range(stock + 1):
            total += memo[_row(slow) + owed]
        inverse = 1.0 / total
        for slow in range(stock + 1):
            memo[_row(slow) + owed] *= inverse


@kernel_inline
def _figures(memo: Floats, stock: int, shipped: float, beyond: float) -> Rushing:
    last = stock + _BEYOND - 1
    short = 0.0
    at_once = 0.0
    later = 0.0
    uncovered = beyond
    for_slow_units = 0.0  # What the slow units add to that.
    pairs = memo[_FAR_PAIRS]
    for slow in range(stock + 1):
        row = _row(slow)
        pairs += 2.0 * beyond * memo[row + last] * (last + slow - stock)
        for owed in range(stock - slow, last + 1):
            chance = memo[_OWED + owed] * memo[row + owed]
            waiting = owed + slow - stock
            short += chance
            uncovered += chance * waiting
            for_slow_units += chance * min(waiting, slow)
            pairs += chance * waiting * (waiting - 1)
            at_once += memo[_AT_ONCE + owed] * memo[row + owed]
            # Every fall from beyond the last y finds a removal waiting.
            falls = memo[_FLOW + owed] if owed < last else memo[_OWED + last] - memo[_AT_ONCE + last]
            later += shipped * falls * memo[row + min(owed + 1, last)] * (_SOONER if owed < stock else 1.0)
    # In a queue that is served in turn, the moments of its length are those of the wait.
    spread = pairs * (short - at_once) / max(uncovered**2, 1e-300) - 1.0
    return Rushing(short, at_once, later, uncovered - (1.0 - _SOONER) * for_slow_units, spread)


@kernel_part
def solve_chain(
    memo: Floats, stock: int, transit: Transit, in_stock: float, own_mean: float, beyond: float
) -> Rushing:
    """Return the figures at this stock. The distribution of y must be set, and `beyond` is its far mean."""
    shipped = _set_flows(memo, stock + _BEYOND - 1, transit, in_stock, own_mean)
    for slow in range(stock + 1):
        for owed in range(stock + _BEYOND):
            memo[_row(slow) + owed] = 1.0
    is_plain = stock == 0 or memo[_FLOW] < _NEVER_OWED * memo[_OWED]
    for _ in range(1 if is_plain else min(stock + 1, _SWEEPS)):
        _balance_rows(memo, stock, transit, shipped)
        for slow in range(0 if is_plain else stock + 1):
            _solve_row(memo, stock, transit, shipped, slow)
        _keep_margin(memo, stock)
    return _figures(memo, stock, shipped, beyond)
