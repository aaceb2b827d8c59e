"""The tie in use, which is lending. The recursion and the optimiser reach it only here. See tie.py."""

from sparopt.evaluation import pool_floors, pool_stocks, pools
from sparopt.evaluation.tie import Tie

TIE = Tie(
    settle=pools.settle_pool,
    best_stocks=pool_stocks.best_pool,
    more_helps=pool_stocks.may_lend_more,
    unhindered_floor=pool_floors.unhindered_pool_floor,
    relaxed_floor=pool_floors.relaxed_pool_floor,
    new_room=pool_stocks.new_pool_room,
    most_backorders=pool_floors.most_backorders,
    number_at=lambda network, site: network.lending.pool_of(site),
    effort=6,
    own_response=0.15,
    shake=0.25,
)

# A kernel can call only what has a name of its own.
settle_tie = TIE.settle
best_tied_stocks = TIE.best_stocks
more_tied_stock_helps = TIE.more_helps
unhindered_tie_floor = TIE.unhindered_floor
relaxed_tie_floor = TIE.relaxed_floor
