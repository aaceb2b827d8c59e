"""The search of leaves in vector lanes: its arithmetic, its answers, and the instructions that it becomes."""

import re

import llvmlite.binding as llvm
import mpmath
import numpy as np
import pytest
from scipy import stats

import sparopt
from benchmarks.fleets import generate
from benchmarks.shape import Shape
from sparopt.compiling import kernel
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.in_lanes import chance_of_none
from sparopt.evaluation.state import BACKORDERS, STOCK_COST
from sparopt.lanes import WIDTH, read, write
from sparopt.model import network_of
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.descent import price_blocks
from sparopt.optimisation.kernels.leaves import best_leaves, pack_leaves
from sparopt.optimisation.kernels.scratch import ZERO, new_scratch
from sparopt.problem.goal import unit_weights


@kernel
def chances_of_none(means, scales, chances):
    for first in range(0, len(means), WIDTH):
        write(chances, first, chance_of_none(read(means, first), read(scales, first)))


@kernel
def solve_leaves(net, state, scratch):
    """Returns the sum of the leaves' values, and their number."""
    total = 0.0
    leaves = 0
    for part in range(len(net.parts)):
        pack_leaves(net, state, scratch, part, ZERO, net.parts[part].sites)
        for site in range(net.parts[part].sites):
            run = scratch.frames[site]
            if run.leaves:
                total, _ = best_leaves(net, state, scratch, run, net.parts[part].first_node + site, total)
                leaves += run.leaves
    return total, leaves


def test_the_chance_of_an_empty_pipeline_is_right_to_its_last_digits():
    rng = np.random.default_rng(0)
    means = np.append(10 ** rng.uniform(-12, np.log10(48), 396), [0.0, 1e-300, 48.0, 700.0])
    scales = 10 ** rng.uniform(-20, 6, 400) * (rng.random(400) < 0.9)
    scales[:4] = [2**0.5 - 1, 1.0, 2.2e-16, 1e-16]  # Where the series or the formula changes.
    found = np.empty(400)
    chances_of_none(means, scales, found)
    with mpmath.workdps(50):
        for mean, scale, chance in zip(means, scales, found, strict=True):
            exponent = mean * (mpmath.log1p(scale) / scale if scale else mpmath.mpf(1))
            assert abs(chance / mpmath.exp(-exponent) - 1) < 5e-16 * (1 + exponent)


def values_by_stock(cell, stocks):
    """A leaf's value at each stock, by summing its distribution."""
    mean, excess = cell["mean"], cell["excess"]
    lumpy = excess > 1e-9 * mean
    law = stats.nbinom(mean**2 / excess, mean / (mean + excess)) if lumpy else stats.poisson(mean)
    backorders = np.cumsum(law.sf(np.arange(20_000))[::-1])[::-1][stocks]
    bought = cell["price_weight"] * np.maximum(stocks - cell["on_hand"], 0)
    moved = cell["move_weight"] * np.maximum(stocks - cell["here"], 0)
    service = cell["backorder_weight"] * backorders + cell["unfilled_weight"] * law.sf(stocks - 1)
    return bought + moved + cell["unit_weight"] * stocks + service


@pytest.mark.parametrize(
    ("shape", "busier", "ratio", "filled"),
    [
        (Shape(6, 9), 10, 1.0, 0.0),
        (Shape(9, 9), 60, 1.0, 0.7),
        (Shape(6, 5), 3000, 1.0, 0.3),  # Some pipelines are too long for the lanes.
        (Shape(6, 3), 300, 30.0, 0.0),  # Some walks are.
        (Shape(2, 7, hubs=2, sub_parts=2), 30, 1.5, 0.0),
    ],
    ids=str,
)
def test_each_leaf_gets_the_stock_that_trying_them_all_finds(shape, busier, ratio, filled):
    """`filled` is the share of nodes whose fill rate counts."""
    tables = generate(shape)
    tables["fleet"]["count"] *= busier
    tables["parts"]["variance_to_mean"] = ratio
    evaluator = Evaluator(network_of(sparopt.read(tables)), "vari-metric")
    rng = np.random.default_rng(0)
    nodes = evaluator.layout.nodes
    state = evaluator.state_of(rng.integers(0, 4, len(nodes)) * (nodes["supplies"] | ~nodes["terminal"]))
    cells = state.cells
    # A sub-part's own leaves keep their stock, as the assemblies' pipelines were worked out from it.
    held = ~nodes["terminal"]
    cells["least"] = np.where(held, cells["stock"], rng.choice([0, 0, 0, 2, 60], len(nodes)))
    cells["most"] = cells["least"] + rng.choice([0, 1, 1500, 1500, 1500], len(nodes)) * ~held
    cells["here"] = rng.integers(0, 4, len(nodes))
    cells["on_hand"] = cells["here"] * rng.integers(0, 2, len(nodes))  # It is 0 where owned units may move.
    for name in ("price_weight", "move_weight", "unit_weight"):
        cells[name] = rng.uniform(0.1, 1, len(nodes))
    cells["backorder_weight"] = 10 ** rng.uniform(-1, 4, len(nodes))
    cells["unfilled_weight"] = 10 ** rng.uniform(0, 4, len(nodes)) * (rng.random(len(nodes)) < filled)

    leaves = np.flatnonzero(~nodes["supplies"] & ~nodes["top"])
    values = [values_by_stock(cell, np.arange(cell["least"], cell["most"] + 1)) for cell in cells[leaves]]
    total, count = solve_leaves(evaluator.layout, state, new_scratch(evaluator.layout, np.zeros(1)))
    assert count == len(leaves) >= len(evaluator.layout.parts) * shape.bases
    assert (cells["stock"] - cells["least"])[leaves].tolist() == [each.argmin() for each in values]
    assert total == pytest.approx(sum(each.min() for each in values), rel=1e-9)


def test_the_pricing_kernel_is_compiled_to_vector_instructions():
    network = network_of(sparopt.read(generate(Shape(2, 4))))
    Pricer(Evaluator(network, "vari-metric"), False).price(
        unit_weights(network, STOCK_COST, BACKORDERS), Clock()
    )
    # numba's inspect_asm refuses a kernel that came from the cache, but the optimised code is kept with it.
    library = next(iter(price_blocks.overloads.values())).library
    modules = [llvm.parse_bitcode(bundle.bitcode) for bundle in getattr(library, "bundles", ())]
    modules.append(library._get_module_for_linking().clone())
    vectorised = [module for module in modules if f"fdiv <{WIDTH} x double>" in str(module)]
    assembly = "".join(map(library.codegen._tm.emit_assembly, vectorised))
    for operation in ("add", "mul", "div"):
        on_x86 = rf"\bv?{operation}pd\b"
        on_arm = rf"\bf{operation}(\.2d\b|\s+v\d+\.2d)"
        assert len(re.findall(f"{on_x86}|{on_arm}", assembly)) >= 4
