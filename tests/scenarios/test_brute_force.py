"""`solve`, `diagnose` and `expand` against brute force, under periods, shared backups and restoration."""

from fractions import Fraction
from functools import cache

import pytest

import planner
from tests.scenarios.cases import MODES, for_sale, random_case
from tests.scenarios.oracle import Oracle

QUICK = [("mixed", seed) for seed in (0, 2)]
CASES = pytest.mark.parametrize(
    ("mode", "seed"),
    [
        pytest.param(mode, seed, marks=[] if (mode, seed) in QUICK else pytest.mark.slow)
        for mode in MODES
        for seed in range(8)
    ],
)
METHODS = ["auto", pytest.param("cpsat", marks=pytest.mark.slow)]
SECONDS = 30  # Most cases take a tenth of a second, but a solver may first have to start.
ROUNDING = Fraction(1, 10**9)  # of a utilization


@cache
def oracle_of(mode, seed):
    return Oracle(random_case(mode, seed))


def answer(command, oracle, **arguments):
    plan = command(oracle.instance, workers=1, time_limit=SECONDS, **oracle.case.options, **arguments)
    assert plan.stats.stopped != "bug"
    assert planner.check(oracle.instance, plan).errors == ()
    return plan


def assert_optimum(found, best):
    assert found.bound is None or Fraction(found.bound) <= best + ROUNDING, "the bound is false"
    assert found.value is not None, "no plan was found"
    assert Fraction(found.value) >= best - ROUNDING, "the value is false"
    assert Fraction(found.value) <= best + ROUNDING, "the best plan was not found"


def assert_status(plan, fits):
    assert plan.status != ("infeasible" if fits else "feasible"), "the status is false"
    assert plan.status != "unknown", "no verdict was found"


def test_some_cases_fit_and_some_do_not():
    assert {oracle_of("mixed", seed).fits() for seed in range(6)} == {True, False}


@CASES
@pytest.mark.parametrize("method", METHODS)
def test_solve_decides_whether_everything_fits(mode, seed, method):
    oracle = oracle_of(mode, seed)
    assert_status(answer(planner.solve, oracle, method=method), oracle.fits())


@CASES
def test_diagnose_decides_it_too(mode, seed):
    oracle = oracle_of(mode, seed)
    assert_status(answer(planner.diagnose, oracle), oracle.fits())


@CASES
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("objective", ["min-cost", "min-utilization", "min-overload"])
def test_solve_finds_the_least_value(mode, seed, method, objective):
    oracle = oracle_of(mode, seed)
    plan = answer(planner.solve, oracle, method=method, objective=objective, gap=0)
    best = oracle.optimum(objective)
    if best is None:
        assert plan.objective is None or plan.objective.value is None
    else:
        assert_optimum(plan.objective, best)
    assert_status(plan, oracle.fits())


@CASES
@pytest.mark.parametrize("method", METHODS)
def test_solve_admits_the_most_of_each_priority(mode, seed, method):
    oracle = oracle_of(mode, seed)
    found = answer(planner.solve, oracle, method=method, objective="max-admitted", gap=0).objective
    tiers = found.tiers or [found]
    best = oracle.optimum("max-admitted")
    assert all(tier.bound >= most for tier, most in zip(tiers, best, strict=True)), "a bound is false"
    assert tuple(tier.value for tier in tiers) <= best, "the values are false"
    assert tuple(tier.value for tier in tiers) == best, "the best plan was not found"


@CASES
@pytest.mark.parametrize("method", ["auto", pytest.param("mip", marks=pytest.mark.slow)])
def test_expand_buys_the_least(mode, seed, method):
    oracle = Oracle(for_sale(random_case(mode, seed), seed))
    plan = answer(planner.expand, oracle, method=method, gap=0)
    best = oracle.optimum("min-expansion")
    assert_status(plan, best is not None)
    if best is not None:
        assert_optimum(plan.objective, best)
