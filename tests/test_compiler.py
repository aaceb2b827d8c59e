"""The quick way of compiling gives the numbers that Python and numba's own way give."""

import itertools
import math
import os
import subprocess
import sys

import numpy as np

from sparopt.compiling import kernel
from tests.support import ROOT

# Kernels that share a part, and one that also calls another kernel. Only sparopt's own parts go in bundles.
SHARING = """
from sparopt.compiling import kernel
from sparopt.evaluation.distributions import backorders, locate

@kernel
def tail(mean, stock):
    return locate(mean, 0.0 * mean, stock)[1]

@kernel
def mass(mean, stock):
    return locate(mean, 0.0 * mean, stock)[0]

@kernel
def short(mean, stock):
    return backorders(mean, 0.0, stock, locate(mean, 0.0 * mean, stock)[0], tail(mean, stock))
"""
# For a Poisson of mean 2, at a stock of 1.
EXPECTED = {"tail": 1 - math.exp(-2), "mass": 2 * math.exp(-2), "short": 1 + math.exp(-2)}


def test_kernels_that_share_parts_load_in_any_order_and_from_different_runs(tmp_path):
    (tmp_path / "sharing.py").write_text(SHARING)
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def cache_hits(*names):
        code = (
            f"import sharing\nfor name in {names}:\n    own = getattr(sharing, name)\n"
            "    print(own(2.0, 1), len(own.stats.cache_hits))"
        )
        command = [sys.executable, "-B", "-c", code]
        lines = subprocess.check_output(command, env=variables, cwd=ROOT, text=True).splitlines()
        values, hits = np.loadtxt(lines).T
        np.testing.assert_allclose(values, [EXPECTED[name] for name in names], rtol=1e-14)
        return hits.tolist()

    assert cache_hits("mass", "tail") == [0, 0]
    assert cache_hits("tail", "short") == [1, 0]  # `tail` needs the bundle that was made for `mass`.
    assert cache_hits("short", "mass") == [1, 1]


@kernel
def arithmetic(reals, wholes, found):
    one, other = reals[0], reals[-1]
    count = wholes[-2]
    flag = count > 0
    flag |= one < other
    found[0] = max(one, other)
    found[1] = min(one, other, 1)
    found[2] = max(count, 0.5)
    found[3] = min(count, wholes[1]) // 2 + count % 3
    found[4] = int(count / 2) + int(flag)


def test_the_shortcuts_agree_with_python_on_signs_and_on_what_is_not_a_number():
    reals = (-1.5, -0.0, 0.0, 2.0, math.inf, math.nan)
    for one, other, count in itertools.product(reals, reals, (-7, 0, 5)):
        arguments = np.array([one, other]), np.array([count, 3])
        compiled, plain = np.zeros((2, 5))
        arithmetic(*arguments, compiled)
        arithmetic.py_func(*arguments, plain)
        assert repr(compiled.tolist()) == repr(plain.tolist())
