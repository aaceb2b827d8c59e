"""From a horizon to a chain with its bound, in the steps of docs/phasing.md."""

import numpy as np

from sparopt.literals import Method
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.core.incumbent import Watcher, unwatched
from sparopt.optimisation.phasing import key_periods, rough, tuning
from sparopt.optimisation.phasing.alone import naming, solve_alone
from sparopt.optimisation.phasing.branching import branch_and_price
from sparopt.optimisation.phasing.building import Builder
from sparopt.optimisation.phasing.exchanging import exchange
from sparopt.optimisation.phasing.filling import fill_in
from sparopt.optimisation.phasing.horizon import Horizon, without_budgets
from sparopt.optimisation.phasing.listing import close_by_listing
from sparopt.optimisation.phasing.pricing import HorizonPricer, Prices
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.problem.refusals import check_fixed_downtime
from sparopt.progress import phase


def search_horizon(
    horizon: Horizon,
    method: Method,
    tolerance: float,
    clock: Clock,
    late: bool = True,
    watcher: Watcher = unwatched,
) -> ChainSearch:
    """The search may end without a chain. Raises UnreachableError if one period is out of reach alone.

    With `late`, each purchase is put off for as long as that costs nothing.
    """
    for stage in horizon.stages:
        with naming(stage):
            check_fixed_downtime(stage.network, stage.goal)
    search = ChainSearch(horizon, method, tolerance, clock)
    search.incumbent.watcher = watcher
    if method != "milp" and key_periods.apply_to(horizon):
        _search_key_periods(search, late)
    else:
        _search_every_period(search, late)
    return search


def _search_key_periods(search: ChainSearch, late: bool) -> None:
    """Solve a few periods and fill in the others. Take more of them while that may narrow the gap."""
    horizon, incumbent = search.horizon, search.incumbent
    loss = max(tuning.KEY_LOSS * incumbent.tolerance, tuning.LEAST_KEY_LOSS)
    with phase("preparing", search.seconds):
        needs = key_periods.rough_needs(horizon)
        keys = key_periods.choose_keys(needs, horizon.weights, np.array([0]), loss, tuning.FIRST_KEYS)
    while True:
        tolerance = incumbent.tolerance * tuning.KEYS_GAP
        clock = search.clock.portion(tuning.KEYS)
        few = ChainSearch(horizon.only(keys), search.method, tolerance, clock, of_keys=True)
        few.seconds = search.seconds
        _search_every_period(few, late)
        incumbent.raise_bound(few.incumbent.bound)
        if few.incumbent.plan is None:
            return
        with phase("finishing", search.seconds):
            chain, lacking = fill_in(horizon, keys, few.incumbent.plan, search.clock)
            search.offer(chain)
        is_near = incumbent.gap_to(few.incumbent.objective) <= tuning.ROUGH_ENOUGH
        if incumbent.plan is not None and (incumbent.done or is_near):
            return
        loss /= 2
        wanted = np.union1d(keys, np.array(lacking, np.int64))
        more = key_periods.choose_keys(needs, horizon.weights, wanted, loss, 2 * len(keys))
        if len(more) == len(keys):
            break
        keys = more
    if incumbent.plan is None:
        _search_every_period(search, late)


def _search_every_period(search: ChainSearch, late: bool) -> None:
    horizon, clock = search.horizon, search.clock
    with phase("pricing", search.seconds):
        pricer = HorizonPricer(horizon, search.incumbent.tolerance)
        share = tuning.PRICING if search.is_plain else tuning.PRICING_AND_ROUNDING
        prices = _find_prices(search, pricer, clock.portion(share))
    with phase("bounding", search.seconds):
        proofs = pricer.prove(prices, clock.portion(tuning.BOUND))
        search.incumbent.raise_bound(sum(proof.dual for proof in proofs))
    with phase("finishing", search.seconds):
        _finish(search, prices, proofs, late)


def _finish(search: ChainSearch, prices: Prices, proofs: list[Proof], late: bool) -> None:
    """Build and improve chains, unless the short way has found one that is near enough."""
    horizon, incumbent = search.horizon, search.incumbent
    small = horizon.least.size <= tuning.SMALL_NODES or search.method == "milp"
    # Under waves, a chain from linear programmes is hard to beat by solving one period at a time.
    times = tuning.EXCHANGED_GAPS if horizon.minimises_cost and not search.is_plain else 1.0
    thorough = incumbent.plan is None or small or not _near(search, prices, times)
    paid = prices.paid(horizon)
    one_period_dominates = paid.max() > tuning.DOMINANT * paid.sum()
    if incumbent.plan is None or (not incumbent.done and (thorough or one_period_dominates)):
        heaviest = int(np.argmax(paid))
        builder = Builder(search, prices, search.clock.portion(tuning.BUILDING))
        built = search.offer(builder.around(heaviest))
        if built and heaviest == len(horizon) - 1 and not thorough:
            late = False  # Working back from the last period, it has bought as late as it could.
    if incumbent.plan is None or (thorough and not incumbent.done):
        _improve(search, prices, proofs, small)
    if late:
        _buy_late(search, Builder(search, prices, search.clock))


def _near(search: ChainSearch, prices: Prices, times: float = 1.0) -> bool:
    """Whether the best chain is near the most that these prices could prove."""
    return search.incumbent.gap_to(prices.value) <= times * search.usual_gap


def _find_prices(search: ChainSearch, pricer: HorizonPricer, clock: Clock) -> Prices:
    patient = clock.portion(Share(1.0, tuning.GRACE * len(search.horizon)))
    is_large = rough.applies(pricer)
    guess = pricer.guess(patient)
    if is_large and search.horizon.minimises_cost:
        rough.rough_chain(search, pricer, guess, patient)
    if is_large and not search.is_plain and not (pricer.best and _near(search, pricer.best)):
        exchange(search, pricer, guess, patient)
        if pricer.best and search.incumbent.plan is not None:
            return pricer.best
    for _ in range(tuning.ROUNDS.at(pricer.effort)):
        best = pricer.best
        if best and (_near(search, best) or clock.expired):
            break
        start = best.multipliers if best and best.value > 0 else guess
        if (
            pricer.improve(start, tuning.PASSES, tuning.CONVERGED_SHARE * search.incumbent.tolerance, clock)
            is best
        ):
            break
    assert pricer.best is not None
    return pricer.best


def _improve(search: ChainSearch, prices: Prices, proofs: list[Proof], small: bool) -> None:
    horizon, clock = search.horizon, search.clock
    builder = Builder(search, prices, clock)
    may_list = search.method == "milp" or (
        horizon.least.size <= tuning.CLOSING_NODES
        and (search.method == "auto" or search.incumbent.plan is None)
    )
    if may_list and search.incumbent.plan is not None:
        close_by_listing(
            search, builder, proofs, tuning.FEW_PLANS, clock.portion(tuning.FIRST_CLOSING), whole_only=True
        )
    plans = {}
    if search.incumbent.plan is None or (small and not search.incumbent.done):
        plans = solve_alone(search, clock.portion(tuning.ALONE))
    dearest = int(np.argmax(search.own_bounds)) if plans and horizon.minimises_cost else len(horizon) - 1
    for pivot in dict.fromkeys((dearest, 0)):
        if not search.incumbent.done and (small or search.incumbent.plan is None):
            search.offer(builder.around(pivot, plans.get(pivot)))
    if search.incumbent.plan is None and not search.incumbent.done and not horizon.minimises_cost:
        # Under tight budgets, the cheapest chain may be the only one that is easy to find.
        cheapest = without_budgets(horizon.stages, np.full(len(horizon), 1 / len(horizon)))
        search.offer(search_horizon(cheapest, "marginal", search.incumbent.tolerance, clock).incumbent.plan)
    for period in range(len(horizon)):
        if search.incumbent.plan is not None and not search.incumbent.done:
            search.offer(builder.between(search.incumbent.plan, period))
    if may_list:
        most = tuning.MILP_PLANS if search.method == "milp" else tuning.AUTO_PLANS
        close_by_listing(search, builder, proofs, most, clock.portion(tuning.LAST_CLOSING))
    if small and not horizon.minimises_cost and search.method != "marginal":
        branch_and_price(search, prices, clock.portion(tuning.BRANCHING))


def _buy_late(search: ChainSearch, builder: Builder) -> None:
    """Without a discount many chains cost the same. Each period then buys only what it needs."""
    for period in np.flatnonzero(search.horizon.weights == 0).tolist():
        if search.incumbent.plan is not None and not search.clock.expired:
            search.offer(builder.between(search.incumbent.plan, period), or_equal=True)
