"""The yearly costs that depend on the stock. The evaluator, the search and the bounds share them."""

from sparopt.evaluation.costs import emergency, holding, rush, shortage
from sparopt.evaluation.costs.cost import StockCost

COSTS: tuple[StockCost, ...] = (holding.COST, shortage.COST, emergency.COST, rush.COST, rush.REPLACEMENT_COST)
