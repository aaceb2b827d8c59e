"""The kernels of phasing, which work on chains: plans for each period in which no stock falls."""

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.compiling import kernel
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.measures import add_node
from sparopt.evaluation.pipeline import settle, settle_parts
from sparopt.evaluation.state import State
from sparopt.optimisation.kernels.descent import may_shift, nodes_of
from sparopt.optimisation.kernels.scratch import ONE

BARRED = 1e300


@kernel
def tabulate_nodes(
    net: Layout,
    state: State,
    memo: Floats,
    nodes: Ints,
    sites: Ints,
    lowest: Ints,
    factors: Floats,
    measures: Floats,
    uses: Floats,
) -> None:
    """uses[node, level, sum]: what a terminal node adds to each sum, at each stock from its lowest.

    `factors` is all sites × sums × measures, and `sites` has each listed node's.
    The nodes are left unsettled.
    """
    for n in range(len(nodes)):
        part, site = part_and_site(net, nodes[n])
        for level in range(uses.shape[1]):
            state.cells[nodes[n]].stock = lowest[n] + level
            settle(net, state, part, site, memo)
            for k in range(len(measures)):
                measures[k] = 0.0
            add_node(net, state, part, site, measures)
            for row in range(uses.shape[2]):
                total = 0.0
                for k in range(len(measures)):
                    total += factors[sites[n], row, k] * measures[k]
                uses[n, level, row] = total


@kernel
def choose_levels(
    uses: Floats,
    rows: Ints,
    site: Ints,
    lowest: Ints,
    highest: Ints,
    final: Bools,
    listed: Ints,
    weights: Floats,
    values: Floats,
    stock: Ints,
    sums: Floats,
) -> None:
    """Give each listed node the stocks of least value that never fall, and add its uses to the sums.

    `uses` is periods × nodes × levels × sums, and `rows` says which sums those are at each period and site.
    This is dynamic programming: values[period, level] is the least up to that period, at or under that level.
    A `final` stock stays as it is in the next period, so its value is that of the level itself.
    """
    periods = uses.shape[0]
    levels = uses.shape[2]
    for n in listed:
        for period in range(periods):
            best = BARRED
            stays = final[period, n] and period < periods - 1
            for level in range(levels):
                if stays:
                    best = BARRED
                held = lowest[period, n] + level
                value = 0.0
                if period:
                    before = min(held - lowest[period - 1, n], levels - 1)
                    value = values[period - 1, before] if before >= 0 else BARRED
                for row in range(uses.shape[3]):
                    value += weights[rows[period, site[n], row]] * uses[period, n, level, row]
                if held <= highest[period, n]:
                    best = min(best, value)
                values[period, level] = best
        level = levels - 1
        for period in range(periods - 1, -1, -1):
            if period < periods - 1:
                level = min(stock[period + 1, n] - lowest[period, n], levels - 1)
            stays = final[period, n] and period < periods - 1
            while not stays and level and values[period, level - 1] <= values[period, level]:
                level -= 1
            stock[period, n] = lowest[period, n] + level
            for row in range(uses.shape[3]):
                sums[rows[period, site[n], row]] += uses[period, n, level, row]


@kernel
def stocks_stood_for(
    net: Layout, state: State, memo: Floats, start: Ints, blocks: Ints, stocks: Ints, highest: Ints
) -> None:
    """The highest stocks that each listed plan stands for. The blocks must be weighed.

    A listing stops where more stock cannot help, so a stock at that point stands for all up to the most.
    """
    at = 0
    for block in blocks:
        first, last = nodes_of(net, start[block], start[block + 1])
        for n in range(first, last):
            state.cells[n].stock = stocks[at + n - first]
        settle_parts(net, state, start[block], start[block + 1], memo)
        for n in range(first, last):
            part, site = part_and_site(net, n)
            item = net.parts[part]
            cell = state.cells[n]
            goes_on = not (item.tied or item.by_total) and may_shift(net, state, part, site, ONE)
            highest[at + n - first] = cell.stock if goes_on else cell.most
        at += last - first


@kernel
def merge_periods(demands: Floats, weights: Floats, instalments: Floats, ends: Ints, sums: Array) -> None:
    """Periods merge their weights wherever stock would fall, and share them by demand.

    This is isotonic regression by merging adjacent violators. `ends` and `sums` hold the runs so far.
    """
    for node in range(len(demands)):
        runs = 0
        for period in range(demands.shape[1]):
            demand = demands[node, period]
            weight = weights[node, period]
            while runs and sums[runs - 1, 0] * weight >= demand * sums[runs - 1, 1]:
                runs -= 1
                demand += sums[runs, 0]
                weight += sums[runs, 1]
            sums[runs, 0] = demand
            sums[runs, 1] = weight
            ends[runs] = period + 1
            runs += 1
        for run in range(runs):
            for period in range(ends[run - 1] if run else 0, ends[run]):
                instalments[node, period] = demands[node, period] / sums[run, 0] * sums[run, 1]


@kernel
def cover_shortfalls(gains: Floats, costs: Floats, shortfalls: Floats, taken: Bools) -> None:
    """Take the buys that make up most of the shortfalls for their cost, until none is left.

    `gains` is buys × targets. A buy that the later ones have made needless is then given back.
    """
    while True:
        best = -1
        best_rate = 0.0
        for buy in range(len(costs)):
            useful = 0.0
            for target in range(len(shortfalls)):
                useful += max(min(gains[buy, target], shortfalls[target]), 0.0)
            rate = useful / max(costs[buy], 1e-100)
            if not taken[buy] and rate > best_rate:
                best = buy
                best_rate = rate
        if best < 0:
            break
        taken[best] = True
        for target in range(len(shortfalls)):
            shortfalls[target] -= gains[best, target]
    for buy in range(len(costs)):
        needless = taken[buy]
        for target in range(len(shortfalls)):
            needless = needless and shortfalls[target] + gains[buy, target] <= 0.0
        if needless:
            taken[buy] = False
            for target in range(len(shortfalls)):
                shortfalls[target] += gains[buy, target]
