"""The optimiser's constants. None bears on whether a bound holds: they trade time for cost and gap.

Effort is counted in evaluations of one node, each about 50 ns, so that a run is repeatable. A *pair*
is a node: one part at one site. Here NODES are those of a MILP's branch and bound, unless a comment says not.
"""

from typing import NamedTuple

import numpy as np

from sparopt.optimisation.core.limit_prices import PriceSteps


class Repeats(NamedTuple):
    """How often a step runs: as often as this effort buys, within limits."""

    effort: float
    least: int
    most: int

    def at(self, effort_of_one: float) -> int:
        return int(np.clip(self.effort / max(effort_of_one, 1.0), self.least, self.most))


class Budget(NamedTuple):
    """An effort that grows with the model."""

    least: float
    per_unit: float
    most: float

    def at_size(self, size: int) -> float:
        return min(self.least + self.per_unit * size, self.most)


class AssemblyEffort(NamedTuple):
    credits: float  # For each pass that tunes them.
    boxes: float  # For the last pass.
    sub_plans: float  # For trying the sub-parts' plans one by one.


class CaseEffort(NamedTuple):
    passes: int  # That tune the credits.
    credits: float  # For each of them.
    boxes: float  # For the last pass.

    def times(self, share: float) -> "CaseEffort":
        return CaseEffort(self.passes, self.credits * share, self.boxes * share)


DEFAULT_GAP = 1e-4
STOCK_NOISE = 1e-11  # A gap of under this share is rounding.
CHUNK_EFFORT = 60_000  # For one task of a thread: long enough to hide Python, and short enough for Ctrl-C.

# Pricing.
EXHAUSTIVE_EFFORT = 1e6  # In one pass. A part whose whole search would pass its share is searched locally,
LOCAL_EFFORT = 40  # which costs about this much for each site,
LOCAL_PATIENCE = 3  # and turns round after this many stocks that are no better.
URGENT_PATIENCE = 1  # The same under rush supply or time windows.
COUPLED_EFFORT = 8  # Stock that is owned, or counts by its total, is priced about this many times.
CURVED_EFFORT = 4  # To find the best stock of a node with curves.
CURVED_POSITIONS = 8  # Of an order's stock positions, about so many have holes that count.
FEW_ASSEMBLED_PAIRS = 500  # A model with assemblies and more pairs than this takes some shorter ways.

# Multipliers.
SCALING_PASSES = Repeats(1e8, 22, 60)
CONVERGED = 1e-6  # Scaling ends once a step would move the dual by under this share of the objective,
ASSEMBLIES_CONVERGED = 2e-5  # or by this share where assemblies make each pass slow,
CONVERGED_SHARE = 0.5  # or, for a loose gap, by under this share of it.
ROUGH_REACH = 12_000  # Beyond so many pairs that share falls, as the nearest moves can mend less of a miss.
ROUGH_SHARE = 0.8  # A first plan within this share of a loose gap is not refined,
ROUGH_PAIRS = 2000  # unless the model is so small that refining takes no time.
ROUGH_ROUNDS = 2  # Linear programmes on that short way,
ROUGH_MOVES = 1200  # each over at least so many moves.
ROUGH_RAISE = 1.001  # Where those moves leave a target missed, its multiplier rises by at least this factor.
ROUGH_MOVE = 0.1  # Its rounding ends once no split move is over this share of the gap.
FINER_SKETCHES = (0.05, 0.002)  # With slow nodes, it is tried again at these shares of that convergence.
WIDEST_MULTIPLIER = 1e14  # Times its first guess.
RUNAWAY_MULTIPLIER = 1e5  # Times that guess: its target is then checked for being out of reach.
BINDING_MULTIPLIER = 1e-6  # Times that guess: a lower one is reported as 0.
REFINING_ROUNDS = Repeats(3e7, 1, 8)
FIRST_TRUST = 0.3  # The logarithm of the factor within which one linear programme may move a multiplier.
WARM_STRIDE = 0.25  # The logarithm of the first step of scaling that starts from an earlier result.

# Moves.
NEAREST_MOVES = 1500  # A linear programme has so many columns,
MOVES_PER_TARGET = 80  # and so many more for each target,
NODES_PER_MOVE = 50  # and one more for each so many nodes.
DEEP_EFFORT = 6e7  # For the moves of one scan that search their whole block again.
DEEP_TREE_EFFORT = 1.5e7  # The same from five echelons on, where they gain little.
DEEP_ASSEMBLY_EFFORT = 3e6  # The same with assemblies, where shaken weights find more for less.
SHAKES = Repeats(3e6, 2, 12)  # How often a block with ties is priced at shaken weights, for its moves.
SCANNED_TIED_PAIRS = 1000  # Beyond so many, those are its only moves.
MOST_RECORDED = 20_000_000  # Stocks held in memory for listed plans.

# Rounding.
MISSED_PRICE = 30  # Times its multiplier, for passing a limit in the linear programme.
DIVE_ROUNDS = 120
REPAIR_ROUNDS = Repeats(1e8, 4, 200)
POLISH_ROUNDS = Repeats(4e7, 1, 30)
PAIRED_MOVES = 400  # Polishing tries all pairs of this many.
MOST_POLISHED = 200
SMALL_MODEL_PAIRS = 5000  # Polishing is so cheap there that it goes on to a tenth of the gap.

# Branch and price.
SPLITS = Repeats(4e6, 0, 128)
FIRST_SPLITS = 24  # The lowest branch's plan is rounded after so many, and again at the end.
ROW_EFFORT = 30  # A linear programme's, times the square of the number of targets.
COLUMN_ROUNDS = 30  # For one branch,
COLUMNS_CONVERGED = (
    0.03  # or until they could raise its bound by under this share of the gap that is allowed.
)

# The MILP.
AUTO_MILP_PAIRS = 300_000
PICK_ROUNDS = Repeats(2e8, 1, 4)
PICKED_MOVES = 500
PICK_NODES = 200  # Of branch and bound.
PICKED_LOSS = 1e-3  # Picking is skipped if rounding lost under this share of the objective,
PICKED_SHARE = 0.1  # and under this share of the gap.
ASSEMBLY_PICK_ROUNDS = Repeats(6e7, 2, 10)  # With assemblies, picking goes on
ASSEMBLY_PICKED_LOSS = 2e-4  # while the plan may be this share too dear,
ASSEMBLY_PICK_GAIN = 3e-5  # until a round gains under this share.
ASSEMBLY_MILPS = Repeats(6e4, 0, 2)  # Then a MILP tries, less often with more blocks and targets.
ASSEMBLY_SHAKES = Repeats(1e7, 0, 12)  # In each round every block is priced so often,
ASSEMBLY_SHAKE = 0.15  # at weights whose logarithms have this spread.
EXACTLY_PICKED_MOVES = 200  # A MILP over more moves than this may stop short of its optimum,
PICKED_GAP_SHARE = 0.3  # by this share of the gap that is allowed.
MARGINS = (1.0, 0.5, 0.2)  # The shares of the gap within which plans are listed, until they are few enough.
FEW_PLANS = 400  # A MILP over so many is quick.
CLOSING_NODES = 2000
MILP_PLANS = 10_000  # Listed under --method milp.
AUTO_PLANS = ((0.02, 6000), (0.001, 2000), (0.0, 800))  # Otherwise, for a gap above each.
LISTED_PER_KEPT = 60  # Most listed plans are dominated.
LUMPY_STEP_EFFORT = 0.3
LISTING_EFFORT = 1e7  # For one listing,
ASSEMBLY_LISTING_SHARE = 0.1  # of which many assemblies get this share, as their plans are seldom few,
SMALL_LISTING_EFFORT = 4e7  # and for one of a very small model.

# Changes that are held back. With more pairs than this, the MILP is skipped
CLOSED_CHANGE_PAIRS = 100
CHANGES_GAP = 2e-3  # once the gap is this narrow,
CHANGES_GAP_FACTOR = 20  # and within so many times the one that was asked for.

# Assemblies that are searched with their sub-parts. A family is bounded by boxes instead if it has
SEARCHED_DEPTH = 3  # more echelons than this under its top,
SEARCHED_MEMBERS = 300  # more members than this in one assembly,
SEARCHED_PIPELINE = 20_000  # or a part whose pipelines' variances add up to more than this.
FIRST_SEARCH_TOLERANCE = 0.2  # The share of the value that the first round aims to be within.
ROUND_REFINING = 3.0  # Each round's tolerance is so many times finer,
ROUND_GROWTH = 3.0  # and takes about so many times the effort.
REGRET_SHARE = 40  # Times that tolerance, for merging bundles,
REGRET_SHARES = (0.05, 0.4)  # and its limits.
ROUND_SLICE = 2e7  # A longer round reports after each such effort, or each sixth of its own.
ASSEMBLY_EFFORT = 1e8  # For one assembly in one round.
SEARCH_EFFORT = Budget(3e7, 8000, 3.5e8)  # For all the rounds, by the number of spots,
INSISTING = 15  # and so many times that if a looser gap than the default was asked for.
ASSEMBLIES_LACK = 0.002  # The rounds end once the floors lack only this share of the value,
FUTILE_TOLERANCE = 30  # or once they lack so many times the tolerance
FUTILE_GAIN = 0.05  # and a round has gained under this share of that.
WIDE_MEMBERS = 9  # If assemblies of more members
WIDE_LACK = 0.005  # then lack this share of their family's value, it is bounded by boxes too.
SLOW_PROOF_GAP = 0.005  # If effort runs out at a wider gap, a warning suggests one
LIKELY_GAIN = 0.25  # that makes up this share of what the floors lack.

# Bounds.
EXACT_EFFORT = 4e8  # For all parts without sub-parts,
LEAST_EXACT = 4e4  # and for each of them.
BOX_EFFORT = 4e8  # For the boxes of single parts whose exhaustive search is too long.
PART_EFFORT = 4e7  # For any one part, as its kernel cannot be interrupted.
CREDIT_PASSES = Repeats(2.5e8, 2, 10)
UNCREDITED_EFFORT = 5e5
ASSEMBLY_EFFORTS = (AssemblyEffort(1.5e7, 2e8, 8e6), AssemblyEffort(5e7, 1e9, 1e9))
FILL_SUB_PLANS = 1e8  # Under a fill-rate target each plan takes several times as long.
MANY_ASSEMBLED_PAIRS = 50_000  # Over so many, the first buys too little to be worth spending.
# If the sub-parts' plans made up this share of what the first's boxes lacked, the second tries them too.
PROMISING = 0.1
CLOSE_ENOUGH = 0.003  # The share of the value that the bounds may then lack,
NOT_FAR = 0.015  # and that they may lack otherwise.
LOWER_CREDIT = 0.4  # Under the top, a long wait is met with more stock, so it costs less than a short one.
FIRST_CREDIT_STEP = 0.3  # In a credit's logarithm.
CREDIT_DAMPING = 0.55  # A step shrinks by this factor each time that it turns round.
# Boxes at a top site, at a site that supplies others, and at any other. The top's matter most.
MOST_BOXES = (
    *((600, 150, 6), (400, 60, 4), (300, 30, 3), (280, 14, 2), (200, 12, 1), (150, 5, 1)),
    *((80, 4, 1), (40, 3, 1), (16, 2, 1), (6, 1, 1), (1, 1, 1)),
)
FIRST_MARGIN = 0.1  # For the sub-parts' plans, as a share of what the family's bound lacks.
MARGIN_GROWTH = 1.3
BOUND_SHARE = 0.7  # Of a loose gap, what the families' bounds may lack.
LEAST_BOUND_SHARE = 0.2  # Once they lack only this share of it, the rest of the gap is the plan's.
ANY_LACK = 1e6  # A share that the first and quickest bounds are sure to be within.
SMALL_FAMILY_PAIRS = 16  # Such families are enumerated whole,
SMALL_FAMILY_EFFORT = 1e7  # for this effort in all.
# No plans are listed beyond so many blocks, pairs in one block, or sites that supply others.
ENUMERATED_BLOCKS = 20_000
ENUMERATED_PAIRS = 200
ENUMERATED_SUPPLIERS = 15

# Order quantities that are chosen.
HELD_LOT_PASSES = 8  # Of scaling at the economic lots.
LOT_PASSES = 20  # Of scaling that chooses the lots in each pass,
LOTS_CONVERGED = 0.2  # until a step moves the dual by under this share of the gap.
LOT_CHANGE_PASSES = 12  # The same under a limit on changes.
LOT_LIMIT_PRICES = PriceSteps(trials=11, stride=1.2)  # The prices that are tried on a budget or its like,
LOT_SERVICE_PASSES = 8  # and the passes that meet the service targets at each.
IGNORED_LIMIT = 1e-6  # The first price, as a share of the guess.
LOT_FAR = 0.002  # If those lots have no plan, or one with a gap over this, the price is raised:
LOT_DEARER_PRICES = PriceSteps(trials=8, stride=0.1, growth=2.0, finest=0.05, only_up=True)
LOT_PATIENCE = 2  # Of the local search of a tree, for each lot that is tried.
LOT_ATTEMPTS = 3  # Whole solves at given lots,
LOT_GAP_SHARE = 0.5  # each to this share of the gap, or to what the floors leave of it once they are known,
LOT_GAIN = 0.1  # for as long as other lots promise this share of the distance to the bound.
LOT_FUTILE = 0.8  # If the floors lack this share of that distance, other multipliers are not tried.
LOT_HALVINGS = 3  # Towards the least lots, where the first have no plan.
LOT_RESORTS = Repeats(
    1e5, 1, 64
)  # Other lots that are tried where changes are limited, by the pairs squared.
LOT_EFFORT = 2e8  # For all the buyers' floors over all lots,
LEAST_LOT_EFFORT = 2e4  # and for each buyer's.
LOT_LACK = 0.3  # Times the gap: the share of its orders' cost that a buyer's floor may lack,
CHOOSING_LACK = 0.01  # and by which a lot may be worse than its best while the multipliers are sought.
CLOSED_LOT_BLOCKS = 300  # Up to so many, the plans of every lot near the best are listed:
LISTED_LOTS = Repeats(2000, 60, 1000)  # so many choices of a family, by the number of families,
LOT_COMBINATIONS = 20_000  # of so many that are looked at,
LOT_LISTING_EFFORT = 1e8  # for so much effort in all,
LOT_LISTED = 2_000_000  # up to so many plans,
LOT_PLANS = 1500  # of which so many are kept,
LOT_MARGINS = (0.2, 0.5, 1.0)  # within these shares of the distance to the bound, in turn.
LOWER_LOT_GAP = 0.03  # Of the rough plan at whose multipliers lower sites' lots are searched,
LOWER_LOT_STEPS = (0.3, 0.1)  # in steps of these shares.
SMALL_LOWER_LOT_PAIRS = 300  # Up to so many nodes, each site's lots are moved alone too,
LOWER_LOT_ROUNDS = 4  # and each step has up to so many rounds.

# Ranking the purchases, and what moves would save.
NODE_STEPS = 20  # A node's purchase is ranked in up to so many steps,
RANKED_STEPS = 50_000  # and all the purchases in about so many.
SAVING_GAP = 0.005  # What moves would save is worked out no closer, unless the model is small.
SAVING_SUPPLY_ROWS = 30_000  # With more rows in supply, it would take longer than the plan, and is not tried.
SURE_SAVING = 0.01  # A saving of this share is told even if it is within the gap.
OVERRIDE_SOLVES = Repeats(3000, 0, 20)  # Overrides whose cost is found by a full solve, by the nodes of one.
OVERRIDE_SLOW_NODE = 10  # With assemblies, options or the exact evaluator, a node counts as so many.
OVERRIDE_LARGE_SHARE = 0.02  # An override that costs this share of the objective would move the multipliers,
OVERRIDE_LARGE_SOLVES = 3  # so up to this many such are solved in full, whatever the model's size.

# Levels of repair.
MOST_CASES = 400_000  # Each is a column of a MILP.
MOST_TRIALS = 130
TRIED_PAIRS = 1_200_000  # In all the trials. They stay in memory, at about 1 kB a pair.
# Options are chosen twice, as the first choice moves the multipliers. Only the last floors need be tight.
CASE_EFFORTS = (CaseEffort(2, 5e6, 1e7), CaseEffort(6, 1.5e7, 1.5e8))
FILL_CASE_BOXES = 4  # Times as many under a fill rate, where the lowest sites' stocks need boxes too.
FULL_EFFORT_PAIRS = 2000  # A smaller model gets its share of those efforts.
CHOICE_PASSES = 20  # Of scaling one choice's multipliers,
CHOICE_CONVERGED = 1e-5  # until a step moves the Lagrangian by under this share.
CHOICE_LIMIT_PRICES = PriceSteps(trials=7, stride=1.2)  # On a budget or its like, each with its own options.
# Those passes are rough, so they aim this far inside a limit: each margin in turn, until one has a plan.
LIMIT_MARGINS = (0.005, 0.02, 0.06)
HIGHEST_MULTIPLIER = 1e4  # Times its first guess. Higher ones would spoil the MILP's arithmetic.
COVERED_PIPELINE = 2.5  # The stock that a part with no floor is guessed to need, times its pipeline.
GUESSED_CHOICES = 3  # Under a time limit the first choice rests on that guess, and takes so many rounds.
TRIED_PAIR_EFFORT = 80  # For each pair of the trials, to choose by floors. With less time the guess must do.
CHOICE_NODES = 300
CHOICE_GAP_SHARE = 0.1  # Of the gap, what that MILP may leave;
CHOICE_GAP = 1e-3  # and this much in a large model, whose floors lack far more.
CLOSED_CHOICE_PAIRS = 600  # Up to so many, one choice after another is solved:
CHOICE_ATTEMPTS = Repeats(4e5, 3, 300)  # fewer with the square of the pairs,
MILP_ATTEMPTS = 10  # and this many times more under --method milp.
OPEN_CHOICES = 2  # A full search that leaves a gap is slow, and no more follow after so many.
TRIED_CHOICES = 256  # Where stock has no floor, every choice may have to be solved.
MOST_COSTINGS = 8  # Sets of floors. One is added
OTHER_MULTIPLIER = 0.25  # where a multiplier is this share away from all those before.
CHOICE_NOISE = 1e-8  # A smaller gap is the MILP's rounding.

# The frontier.
THOROUGH_PAIRS = 500  # Up to here, local optima are escaped at every step.
CORNER_EFFORT = 5e5  # For trying a small family whole at one slope,
FRONTIER_LISTING_EFFORT = 1e7  # and for all such tries.
FRONTIER_RESOLUTION = 1e-4  # A block's step is split until it costs less than this share of the whole plan.

# A few parts at many bases.
BY_SITE_PARTS = 6  # Each more multiplies the work about tenfold.
BY_SITE_ENTRIES = 30_000_000  # In the table of backorders.
BY_SITE_EFFORT = 1e8

# A limit on the chance of running out, in a network.
RISK_ROUNDS = 3  # Searches over floors that meet it.
RISK_BRANCHED_PAIRS = 40  # Up to here, the gap is closed by searching boxes of plans,
RISK_BOXES = 100  # and by at most so many,
RISK_PHASED_BOXES = 30  # or so many over a programme, where each period counts towards those nodes.

# A user's own constraints.
OPEN_EFFORT = 2e7  # For each listing of candidates.
OPEN_NODES = 1_000_000  # Of branch and bound in the MILP,
RULED_NODES = 5000  # and where the candidates were made for the constraints.
PILED_NODES = 20  # A rule that demands stock may be met at so many of its cheapest nodes,
PILED_STEPS = 10  # by so many powers of two: up to 1,023 units at each.

# Choosing the way of supply.
SOURCED_APART = 4  # Up to so many reordered parts of one family choose apart. Each doubles the work.
SOURCING_PASSES = 12  # To balance the multipliers over all ways.
SOURCING_SOLVED_NODES = 1500  # The nodes, over all the further choices that are solved to close the gap.
SOURCING_SOLVES = 64  # The most such choices.
SOURCING_CLOSED_NODES = 100  # With more nodes, no one choice has its plans listed.
