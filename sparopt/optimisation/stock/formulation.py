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


def _listed(search: Search, proof: Proof, margin: float, most: int) -> tuple[Moves | None, float]:
    """Moves to all plans within as wide a margin as this many allow, and the objective that it reaches."""
    near, complete = None, search.incumbent.bound
    for _ in range(16 if proof.lister else 0):
        assert proof.lister is not None
        effort = min(tuning.OPEN_EFFORT, search.clock.effort)
        plans = search.subproblems.plans_within(proof.lister, proof.family_bounds + margin, most, effort)
        if plans is None:
            break
        near, complete, margin = plans, proof.dual + margin, 2 * margin
        if search.clock.expired:
            break
    return near.moves(search.pricer) if near else None, complete


def _piling_up(pricer: Pricer, rules: list[Rule]) -> Moves:
    """Units added only to meet a rule, in powers of two. They serve nobody, and clash with nothing."""
    prices, nodes = pricer.evaluator.network.price, []
    for rule in rules:
        wanted = rule.nodes[open_ := (rule.factors < 0) & (pricer.most > pricer.least)[rule.nodes]]
        nodes += wanted[np.argsort(prices[wanted] / -rule.factors[open_])[: tuning.PILED_NODES]].tolist()
    node, step = (
        np.repeat(np.unique(np.array(nodes, np.int64)), tuning.PILED_STEPS),
        2 ** np.arange(tuning.PILED_STEPS),
    )
    step = np.resize(step, len(node))
    effect = np.array([pricer.evaluator.unit_effect(each) for each in node.tolist()]).reshape(
        len(node), pricer.evaluator.width
    )
    count = np.arange(len(node))
    return Moves(
        len(pricer.blocks) + count,
        0 * count + WHOLE_BLOCK,
        effect * step[:, None],
        np.arange(len(node) + 1),
        node,
        step,
    )


class OpenFormulation:
    def __init__(self, evaluator: Evaluator, goal: Goal, most: int) -> None:
        from pyomo.core import ConcreteModel, Expression

        self._evaluator, self._goal, self._most, network = evaluator, goal, most, evaluator.network
        self.model: Any = ConcreteModel("sparopt")
        pairs = list(zip(*network.names_of(np.arange(len(network.nodes))).values(), strict=True))
        self.model.stock = Expression(pairs, initialize=0)
        with noting_faults() as self._first_faults:
            search, proof = run_search(evaluator, goal, "marginal", tuning.DEFAULT_GAP, Clock())
        self._offer(search, proof, [])
        self._plain, self._plain_bound, self._has_rules = self._base, self._bound, False

    def _offer(self, search: Search, proof: Proof, unpriced: list[Rule]) -> None:
        """Put candidates about this search's best plan in the model, steered to meet the `unpriced` rules."""
        from pyomo.core import ConstraintList

        self._search, self._multipliers, self._bound, pricer = (
            search,
            proof.multipliers,
            search.incumbent.bound,
            search.pricer,
        )
        guides: list[tuple[Search, Proof]] = [(search, proof)]
        self._base: Ints = search.incumbent.found
        if unpriced:
            guides.append(self._steered(unpriced))
            self._base = guides[1][0].pricer.stock
        margin = max(search.incumbent.objective - proof.dual, tuning.DEFAULT_GAP * search.incumbent.objective)
        self._moves, self._complete = _piling_up(pricer, unpriced), self._bound
        for guide, its_proof in guides:
            guide.pricer.load(self._base)
            near, complete = _listed(guide, its_proof, margin, self._most // len(guides))
            self._complete = self._complete if unpriced else complete
            for moves in filter(None, (guide.nearby(its_proof.multipliers, self._most // len(guides)), near)):
                self._moves = self._moves.joined(moves.measuring(pricer.evaluator.width))
        self._milp = MoveMilp(search.goal, self._moves, pricer.totals)
        write_moves(self.model, self._milp)
        moves, terms = self._moves, dict[int, list[Any]]()
        owner = np.repeat(np.arange(len(moves)), np.diff(moves.start))
        for move, node, step in zip(owner.tolist(), moves.node.tolist(), moves.step.tolist(), strict=True):
            terms.setdefault(node, []).append(step * self.model.move[move])
        self.model.del_component("within_max")
        self.model.within_max = ConstraintList()
        piled = set(moves.node[owner < np.count_nonzero(moves.block >= len(pricer.blocks))].tolist())
        for node, stock in enumerate(self.model.stock.values()):
            stock.expr = int(self._base[node]) + sum(terms.get(node, ()))
            if node in piled:
                self.model.within_max.add(stock.expr <= int(pricer.most[node]))

    def _steered(self, rules: list[Rule]) -> tuple[Search, Proof]:
        """A search at the multipliers of all the rules. Its proof is none, and only guides a listing."""
        search, old = self._search, self._search.pricer.evaluator
        goal = search.goal.narrowed(
            [rule.priced(old.network, self._base, search.goal.minimises_cost) for rule in rules]
        )
        steered = Search(
            Evaluator(old.network, old.name, old.reallocate, goal.tallies),
            goal,
            search.incumbent.tolerance,
            search.clock,
        )
        weights = goal.weights(multipliers := find_multipliers(steered)[0])
        return steered, Proof(
            multipliers, steered.subproblems.values(weights), -np.inf, lister_for(steered, weights), -np.inf
        )

    def _take_in(self, rules: Rules, clock: Clock, start: Ints | None = None) -> bool:
        """Search again under the rules. Returns whether the plan found is known to meet every constraint."""
        old, sums = self._evaluator, [rule for rule in rules.linear if len(rule.nodes) > 1]
        network = rules.limiting(old.network, old.reallocate)
        goal = self._goal.narrowed(
            [rule.priced(network, self._plain, False) for rule in sums if not rule.demands_stock]
        )
        evaluator = Evaluator(network, old.name, old.reallocate, goal.tallies)
        try:
            search, proof = run_search(
                evaluator,
                goal,
                "auto",
                tuning.DEFAULT_GAP,
                clock.portion(anytime.RULES),
                None if start is None else Start(start, np.full(len(goal.targets), np.nan)),
            )
        except UnreachableError as error:
            text = f"no plan meets the targets and the added constraints: {error}"
            raise NoPlanError(noted("constraints-unreachable", text, cause=error.code)) from None
        met = all(rule.met_by(search.incumbent.found) for rule in rules.linear)
        self._offer(search, proof, [] if met else [rule for rule in sums if rule.demands_stock])
        self._has_rules = True
        return met and not rules.others

    def _choose(self, clock: Clock) -> tuple[Bools, float]:
        search, nodes = self._search, tuning.RULED_NODES if self._has_rules else tuning.OPEN_NODES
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
        return choice.chosen, min(choice.bound, self._complete)

    def solve(self, clock: Clock) -> Solution:
        with noting_faults() as faults:
            solution = self._solve(clock)
        solution.warnings += dict.fromkeys([*self._first_faults, *faults])
        return solution

    def _solve(self, clock: Clock) -> Solution:
        model = self.model
        rules = read_rules(model)
        free = (
            not rules.on_moves
            and model.objective.active
            and not any(move.fixed for move in model.move.values())
        )
        if self._has_rules and not free:  # The rules that the last bound assumed may be gone.
            self._bound = self._complete = self._plain_bound
        if free and (rules.linear or self._has_rules) and self._take_in(rules, clock):
            chosen, bound = np.zeros(len(self._moves), bool), self._bound
        else:
            chosen, bound = self._choose(clock)
            # A constraint that could not be read may want more stock than any listed plan holds.
            bound = self._bound if rules.others else max(self._bound, bound)
            if free and rules.linear and not (rules.others or clock.expired):
                # The candidates settle the stocks that the rules tie. The others are searched in full.
                stock = self._search.pricer.stock
                self._take_in(rules.held_at(stock), clock, stock)
                chosen = np.zeros(len(self._moves), bool)
        for variable, value in zip(model.move.values(), chosen, strict=True):
            variable.set_value(int(value))
        if names := broken(model):
            text = f"{_NO_PLAN}: no candidate changes {some(names)}"
            raise NoPlanError(noted("unchangeable-constraints", text, names=names))
        # The last search may have held some stocks still, and then its bound is none for the model.
        search, last = self._search, self._search.incumbent
        search.incumbent = search.new_incumbent(last.tolerance, last.clock)
        search.incumbent.offer(last.found, last.objective)
        search.incumbent.raise_bound(bound)
        solution, own = solution_of(self._search, self._multipliers, []), len(self._goal.targets)
        return replace(solution, goal=self._goal, multipliers=solution.multipliers[:own])
