"""The constants of phasing. None bears on whether a bound holds."""

from sparopt.optimisation.core.anytime import Share
from sparopt.optimisation.core.tuning import Repeats

# The first multipliers.
SEEDING_PASSES = 8  # Over the busiest period alone, for their size.
SEEDED = (1e-4, 1e4)  # How far that may take them from the usual guess, as its target may be out of reach.
LEAST_SEED = 0.1  # A period starts with at least this share of an even part of the price.

# Instalments.
SLOPES = (0.01, 1.0, 4.0)  # The least, usual and most that the logarithm of a unit's worth falls by a unit.
NEW_INSTALMENT = (
    0.6  # The weight of one pass's instalments beside those before, as a depot and its bases swap units.
)

WHOLE_EFFORT = 1e5  # Up to this, a single part has every plan tried once the short way has failed.
SHARED_LACK = 0.15  # Of the gap that is aimed at, what the instalments may leave before some are nudged,
NUDGES = 6  # at most so many times at the same multipliers.
FIRST_NUDGE = 0.3  # What a unit more than the other periods hold adds to an instalment's logarithm.
NUDGE_FACTORS = (0.5, 1.2)  # On that, after a nudge that overshot and after one that did not.
LEAST_NUDGED = 1e-5  # Of the mean weight. A smaller instalment would take too long to recover.

# The short way, for large models.
ROUGH_PAIRS = 100  # With fewer, each unit is too large a step for it.
ROUGH_ROUNDS = Repeats(3e6, 3, 8)
ROUGH_ENOUGH = 0.01  # Within this of what the multipliers can prove, the long way gains too little.
ENOUGH_UNDER_BUDGETS = 0.02  # The same, as backorders are several times as sensitive as cost.
DOMINANT = (
    0.9  # Unless one period pays this share of the instalment: one solve then gives nearly all the chain.
)
REACH = 1  # The units that a twig may move either way in one round.
FIRST_PASSES = 20  # Of scaling the first multipliers on the twigs,
FIRST_STRIDE = 1.0  # from this stride.
FOLLOWING_PASSES = 8  # Of scaling in each later round,
HELD_RESPONSE = 0.3  # in which the stocks that are held are taken to give this share of the response.
RESOURCE_RESPONSE = 0.25  # Spending answers its multiplier about this much as strongly as backorders do.
TWIGS_CONVERGED = 1e-4  # Scaling on twigs ends once a step would move the dual by under this share.
STILL_OPEN = (0.9, 0.7)  # The share of the twigs, cheapest first, that may move at each stage of rounding.
ROUNDING_PASSES = 8
ROUNDING_STRIDE = 0.1
RAISING = 1.002  # The factor by which missed targets' multipliers then rise,
RAISING_TRIES = 60  # so many times,
FEW_RAISING_TRIES = 10  # or so many where later buys are then brought forward to make up for a miss.

# Linear programmes over the changes to a chain.
EXCHANGES = Repeats(3e7, 12, 24)
STALLED = 0.85  # They end once this share of the gap is left
PATIENCE = 2  # after so many more.
EXCHANGED_GAPS = (
    3.0  # For the least cost, the long way follows only if they leave so many times the usual gap.
)
KEPT_CHAINS = 12
NEAREST_MOVES = 600  # A programme moves so many single units,
MOVES_PER_TARGET = 20  # and so many more for each target.
LEAST_SIZE = 0.2  # Of its usual size, what is added to a multiplier to measure its shifts.
LEAST_AMOUNT = 0.1  # In that usual size, a limit counts as at least this share of the mean of its kind.
FIRST_TRUST = 0.5  # How many sizes a multiplier may rise by in the first programme,
WIDEST_TRUST = 2.0  # and in any.
TRUST_FACTORS = (0.5, 1.4)  # On that, after the multiplier has turned round and after it has not.
FURTHEST_FALL = 1e-3  # No multiplier falls under this share of what it was.
KEPT_BACK = (1e-5, 1e-3, 3e-3)  # The share of each resource that is left for mending, in each try.
NEARING_PRICES = (2.0, 4.0, 8.0)  # Times its size, what a miss costs in each round before the rounding.
BINDING = 0.02  # In polishing, a target with more than this share of its limit to spare counts as free.
MENDING_ROUNDS = 3
FREE_MENDING_ROUNDS = 20  # With no budget. A round adds one unit a node, and a wave may lack many.
HOPELESS = 0.002  # No more tries follow a miss that is worth this share of the objective.

# Long programmes, of which only the key periods are solved.
MANY_PERIODS = 16  # Up to here, all are solved.
FIRST_KEYS = 48  # The most in a first round. Each later one may have twice as many as the last.
KEY_LOSS = 0.7  # Of the gap that is allowed, the share of the rough needs that the keys may miss,
LEAST_KEY_LOSS = 0.005  # but they may always miss this share. The cost rises by less.
KEYS_GAP = 0.8  # Of the gap that is allowed, what the keys' own search may leave.
NODES_APART = 1500  # When keys are chosen, so many nodes' needs count apart. The others count by site.
LEAST_KEY_WEIGHT = 0.1  # When keys are chosen, a period has at least this share of the mean weight.
FILLING_MARGIN = 1e-12  # Of each limit, against rounding.
SMALL_TOP_UP = 0.005  # Of the stock's cost. A period that needs more than this is solved in full.

# The long way.
PASSES = 12  # Over all periods, in one round.
ROUNDS = Repeats(4e7, 1, 4)
STRIDE = 0.5  # The logarithm of the most that a round's first step moves a multiplier.
CONVERGED_SHARE = 0.1  # Of the gap that is allowed: a round ends once its steps move the bound by less.
PERIOD_GAP = 0.4  # Of the gap that is allowed, what one period's search may leave.
ROUGH_GAP = 1e-3  # The least that it may leave while the periods around it are still open.
LATE_GAP = 0.01  # The same where it only puts off buys in a large model, which changes no cost.
LEAST_PRICE = 0.02  # Of a period's mean instalment, so that nothing is free.
IDLE_INSTALMENT = 1e-3  # A period that pays less of the price than this has instalments that are only noise.
CARRIED = 0.05  # Stock whose instalment is under this share of what earlier periods overpaid is there anyway.

# Small models, where whole units leave a gap that no multiplier sees.
SMALL_NODES = 5000  # Pairs times periods. Up to here, each period is also solved and bounded on its own.
PROVED_ALONE = 2  # How many of those take the slow steps of a solve, unless --method milp asks for all.
CLOSING_NODES = 3000  # Pairs times periods, up to which plans are listed.
LISTED_PER_KEPT = 20  # Most listed plans miss a target.
LISTING_EFFORT = 1e7  # For one period.
FEW_PLANS = 1500  # Over all periods, in the first closing.
AUTO_PLANS = 4000  # In the last,
MILP_PLANS = 15_000  # and in the last under --method milp.
COMPARED_STOCKS = 3e7  # Between two periods' plans of one family; beyond that, any may follow any.
MARGINS = (1.0, 0.75, 0.5, 0.25)  # The shares of the gap within which plans are listed, until few enough.
UNLISTED_INSTALMENT = 0.05  # The share of all instalment that the periods whose plans are too many may pay.
MILP_NODES = 500

# Branching, for a small model under budgets.
SPLITS = Repeats(4e7, 0, 1024)
FIRST_SPLITS = 16  # A chain is chosen after so many, and then whenever they have grown eightfold.
CHOSEN_GAP = 0.15  # Of the gap that is aimed at, what that choice may leave.
MIXED_EFFORT = 400  # The linear programme's, for each node in each period.
ASSEMBLED_EFFORT = 3  # How many times as long a split takes with assemblies.
MIXED_MISS = 100.0  # Times its multiplier's size, for passing a limit in it.
MIX_CONVERGED = 1e-3  # Of the objective: a branch is bounded once its programme is this near its bound.

# Shares of the time that is left.
GRACE = 0.3  # Seconds for each period that a first chain may take, whatever the time limit.
PRICING = Share(0.35)
PRICING_AND_ROUNDING = Share(0.75)  # Where linear programmes may find the chain too.
KEYS = Share(0.7)
BOUND = Share(0.3, 0.5)
BUILDING = Share(0.5)
ALONE = Share(0.5)
FIRST_CLOSING = Share(0.3)
BRANCHING = Share(0.9)
LAST_CLOSING = Share(0.7)
