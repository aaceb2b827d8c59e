"""The MILP opened to an analyst's own constraints."""

from dataclasses import replace
from typing import Any

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import NoPlanError, UnreachableError, noted, some
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.faults import noting_faults
from sparopt.optimisation.core.milp import Stop
from sparopt.optimisation.core.move_milp import MoveMilp
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.pyomo_model import solve_model, write_moves
from sparopt.optimisation.stock.rules import Rule, Rules, broken, read_rules
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.solver import run_search, solution_of
from sparopt.optimisation.stock.steps.balancing import Start, find_multipliers
from sparopt.optimisation.stock.steps.proof import Proof, lister_for
from sparopt.problem.goal import Goal

_NO_PLAN = "no plan among the candidates meets the targets and the added constraints"


_WIDENINGS = 16  # How often a listing's margin may be doubled.


def _listed(search: Search, proof: Proof, margin: float, most: int) -> tuple[Moves | None, float]:
    """Moves to all plans within as wide a margin as `most` allows, and a bound on every other plan."""
    near = None
    unlisted = search.incumbent.bound
    if proof.lister is None:
        return None, unlisted
    for _ in range(_WIDENINGS):
        effort = search.clock.afford(tuning.OPEN_EFFORT)
        plans = search.subproblems.plans_within(proof.lister, proof.family_bounds + margin, most, effort)
        if plans is None:
            break
        near = plans
        unlisted = proof.dual + margin
        margin *= 2
        if search.clock.expired:
            break
    return None if near is None else near.moves(search.pricer), unlisted


def _piling_up(pricer: Pricer, rules: list[Rule]) -> Moves:
    """Units added only to meet a rule, in powers of two. They serve nobody, and clash with nothing."""
    evaluator = pricer.evaluator
    cheapest = []
    for rule in rules:
        helps = (rule.factors < 0) & (pricer.most > pricer.least)[rule.nodes]
        cost = evaluator.network.price[rule.nodes[helps]] / -rule.factors[helps]
        cheapest += rule.nodes[helps][np.argsort(cost)[: tuning.PILED_NODES]].tolist()
    nodes = np.repeat(np.unique(np.array(cheapest, np.int64)), tuning.PILED_STEPS)
    steps = np.resize(2 ** np.arange(tuning.PILED_STEPS), len(nodes))
    effects = np.array([evaluator.unit_effect(node) for node in nodes.tolist()]).reshape(
        len(nodes), evaluator.width
    )
    own_blocks = len(pricer.blocks) + np.arange(len(nodes))
    sites = np.full(len(nodes), WHOLE_BLOCK)
    return Moves(own_blocks, sites, effects * steps[:, None], np.arange(len(nodes) + 1), nodes, steps)


class OpenFormulation:
    """A Pyomo model over *candidates*: moves from a base plan that is near the best.

    Added constraints that are linear in the stock are read as rules. A new search prices those, and makes new
    candidates. Any other constraint is left to the MILP.
    """

    def __init__(self, evaluator: Evaluator, goal: Goal, most: int) -> None:
        """There are about `most` candidates."""
        from pyomo.core import ConcreteModel, Expression

        self._evaluator = evaluator
        self._goal = goal
        self._most = most
        network = evaluator.network
        self.model: Any = ConcreteModel("sparopt")
        pairs = list(zip(*network.names_of(np.arange(len(network.nodes))).values(), strict=True))
        self.model.stock = Expression(pairs, initialize=0)
        with noting_faults() as self._first_faults:
            search, proof = run_search(evaluator, goal, "marginal", tuning.DEFAULT_GAP, Clock())
        self._make_candidates(search, proof, [])
        self._plain_plan = self._base  # These two are without any rule.
        self._plain_bound = self._bound
        self._has_rules = False

    def _make_candidates(self, search: Search, proof: Proof, unpriced: list[Rule]) -> None:
        """Put candidates about this search's best plan in the model, steered to meet the `unpriced` rules."""
        pricer = search.pricer
        objective = search.incumbent.objective
        self._search = search
        self._multipliers = proof.multipliers
        self._bound = search.incumbent.bound
        self._unlisted = self._bound  # A bound on the plans that the candidates cannot make.
        self._base: Ints = search.incumbent.found
        guides = [(search, proof)]
        if unpriced:
            steered, steering = self._steered(unpriced)
            guides.append((steered, steering))
            self._base = steered.pricer.stock

        margin = max(objective - proof.dual, tuning.DEFAULT_GAP * objective)
        most = self._most // len(guides)
        self._moves = _piling_up(pricer, unpriced)
        for guide, its_proof in guides:
            guide.pricer.load(self._base)
            listed, unlisted = _listed(guide, its_proof, margin, most)
            if not unpriced:
                self._unlisted = unlisted
            for moves in (guide.nearby(its_proof.multipliers, most), listed):
                if moves is not None:
                    self._moves = self._moves.joined(moves.measuring(pricer.evaluator.width))
        self._milp = MoveMilp(search.goal, self._moves, pricer.totals)
        write_moves(self.model, self._milp)
        self._own_objective = self.model.objective.expr
        self._write_stocks()

    def _write_stocks(self) -> None:
        """Make each `model.stock` a sum over the moves, and keep the piled ones within their max."""
        from pyomo.core import ConstraintList

        model = self.model
        moves = self._moves
        pricer = self._search.pricer
        owner = np.repeat(np.arange(len(moves)), np.diff(moves.start))
        terms: dict[int, list[Any]] = {}
        for move, node, step in zip(owner.tolist(), moves.node.tolist(), moves.step.tolist(), strict=True):
            terms.setdefault(node, []).append(step * model.move[move])
        piled = set(moves.node[moves.block[owner] >= len(pricer.blocks)].tolist())
        model.del_component("within_max")
        model.within_max = ConstraintList()
        for node, stock in enumerate(model.stock.values()):
            stock.expr = int(self._base[node]) + sum(terms.get(node, ()))
            if node in piled:
                model.within_max.add(stock.expr <= int(pricer.most[node]))

    def _steered(self, rules: list[Rule]) -> tuple[Search, Proof]:
        """A search at the multipliers of all the rules. Its proof only guides a listing."""
        search = self._search
        like = search.pricer.evaluator
        limits = [rule.priced(like.network, self._base, search.goal.minimises_cost) for rule in rules]
        goal = search.goal.narrowed(limits)
        evaluator = Evaluator(like.network, like.name, like.reallocate, goal.tallies)
        steered = Search(evaluator, goal, search.incumbent.tolerance, search.clock)
        multipliers, _ = find_multipliers(steered)
        weights = goal.weights(multipliers)
        values = steered.subproblems.values(weights)
        return steered, Proof(multipliers, values, -np.inf, lister_for(steered, weights), -np.inf, values)

    def _take_in(self, rules: Rules, clock: Clock, stock: Ints | None = None) -> bool:
        """Search again under the rules. Returns whether the plan found is known to meet every constraint."""
        like = self._evaluator
        sums = [rule for rule in rules.linear if len(rule.nodes) > 1]
        network = rules.limiting(like.network, like.reallocate)
        limits = [rule.priced(network, self._plain_plan, False) for rule in sums if not rule.demands_stock]
        goal = self._goal.narrowed(limits)
        evaluator = Evaluator(network, like.name, like.reallocate, goal.tallies)
        start = None if stock is None else Start(stock, np.full(len(goal.targets), np.nan))
        try:
            search, proof = run_search(
                evaluator, goal, "auto", tuning.DEFAULT_GAP, clock.portion(anytime.RULES), start
            )
        except UnreachableError as error:
            text = f"no plan meets the targets and the added constraints: {error}"
            raise NoPlanError(noted("constraints-unreachable", text, cause=error.code)) from None
        met = all(rule.met_by(search.incumbent.found) for rule in rules.linear)
        self._make_candidates(search, proof, [] if met else [rule for rule in sums if rule.demands_stock])
        self._has_rules = True
        return met and not rules.others

    def _choose(self, clock: Clock) -> tuple[Bools, float]:
        """Solve the model. Returns the chosen moves, and a bound that holds beyond the candidates too."""
        search = self._search
        nodes = tuning.RULED_NODES if self._has_rules else tuning.OPEN_NODES
        allowed_loss = 0.1 * search.incumbent.tolerance * search.incumbent.objective
        choice = solve_model(self.model, self._milp, Stop(nodes, clock, absolute_gap=allowed_loss))
        if choice.chosen is not None:
            search.pricer.load(self._moves.applied(choice.chosen, self._base))
        if choice.chosen is None or not search.goal.met_by(search.pricer.totals):
            text = f"{_NO_PLAN}; if they can all hold, raise `candidates`"
            raise NoPlanError(noted("too-few-candidates", text, candidates=self._most))
        # The search's own best plan may break the added constraints, so it is forgotten.
        search.incumbent = search.new_incumbent(search.incumbent.tolerance, search.clock)
        search.offer()
        objective = self.model.objective
        if not (objective.active and objective.is_minimizing() and objective.expr is self._own_objective):
            return choice.chosen, -np.inf  # The MILP's bound is on the analyst's objective, and not on ours.
        return choice.chosen, min(choice.bound, self._unlisted)

    def solve(self, clock: Clock) -> Solution:
        with noting_faults() as faults:
            solution = self._solve(clock)
        solution.warnings += dict.fromkeys([*self._first_faults, *faults])
        if solution.gap > solution.tolerance:
            solution.warnings += clock.warnings()
        return solution

    def _solve(self, clock: Clock) -> Solution:
        model = self.model
        rules = read_rules(model)
        # New candidates replace the moves and the objective, so the analyst must have left those alone.
        fixes_moves = rules.on_moves or any(move.fixed for move in model.move.values())
        may_renew = model.objective.active and not fixes_moves
        if self._has_rules and not may_renew:  # The rules that the last bound assumed may be gone.
            self._bound = self._unlisted = self._plain_bound
        if may_renew and (rules.linear or self._has_rules) and self._take_in(rules, clock):
            chosen = np.zeros(len(self._moves), bool)
            bound = self._bound
        else:
            chosen, bound = self._choose(clock)
            # A constraint that could not be read may want more stock than any listed plan holds.
            bound = self._bound if rules.others else max(self._bound, bound)
            if may_renew and rules.linear and not (rules.others or clock.expired):
                # The candidates decide the stocks that the rules name. The others are searched in full.
                stock = self._search.pricer.stock
                self._take_in(rules.held_at(stock), clock, stock)
                chosen = np.zeros(len(self._moves), bool)
        for variable, value in zip(model.move.values(), chosen, strict=True):
            variable.set_value(int(value))
        names = broken(model)
        if names:
            text = f"{_NO_PLAN}: no candidate changes {some(names)}"
            raise NoPlanError(noted("unchangeable-constraints", text, names=names))
        # The last search may have held some stocks still, and then its bound is none for the model.
        search = self._search
        last = search.incumbent
        search.incumbent = search.new_incumbent(last.tolerance, last.clock)
        search.incumbent.offer(last.found, last.objective)
        search.incumbent.raise_bound(bound)
        solution = solution_of(self._search, self._multipliers, [])
        own = len(self._goal.targets)
        return replace(solution, goal=self._goal, multipliers=solution.multipliers[:own])
