"""Calls each of phasing's own kernels once."""

import numpy as np

from sparopt.evaluation.state import new_memo
from sparopt.network.model import Network
from sparopt.optimisation.kernels.chains import cover_shortfalls, stocks_stood_for
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.twigs import Twigs
from sparopt.problem.targets import read_goal


def compile_phasing(network: Network) -> None:
    stage = Stage("", network, read_goal(network, {"backorders": 1}), 1.0, "vari-metric")
    pricer = HorizonPricer(Horizon([stage, stage]), 0.0)
    Twigs(pricer, pricer.nearest_chain()).price(np.ones(len(pricer.horizon.goal.targets)))
    own = pricer.pricers[0]
    none = np.zeros(0, np.int64)
    stocks_stood_for(own.layout, own.state, new_memo(), own.blocks.start, none, none, none)
    cover_shortfalls(np.zeros((1, 1)), np.ones(1), np.zeros(1), np.zeros(1, bool))
