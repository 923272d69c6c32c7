"""What a solver's word is worth, and what the commands do when a floating-point solver errs."""

from collections import Counter
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner.engine.proven import Proven
from planner.models.program import Answer, Job, Program
from planner.models.solvers.backend import Solving
from planner.models.solvers.proofs import proven_by
from tests.oracles import build, simple_routes, with_demands, with_links


def job(solver, coefficients=(1, 1), amounts=(1, 1)):
    program = Program()
    program.measure(np.array(amounts))
    program.terms(program.rows(1, upper=1), program.variables(2, 1), coefficients)
    return Job(program.matrix(), solver, 0)


def test_the_rule():
    assert proven_by(job("cpsat"), Answer("infeasible")) == Proven(infeasible=True, exact=True)
    assert proven_by(job("cpsat"), Answer("solved", bound=10**17 + 1)).bound == 10**17 + 1
    assert proven_by(job("cpsat"), Answer("failed", bound=7)) == Proven()
    for solver in ("highs", "scip"):
        assert proven_by(job(solver), Answer("infeasible")) == Proven()
        assert proven_by(job(solver, (1, 1e10)), Answer("solved", bound=7.0)) == Proven()
        assert proven_by(job(solver, amounts=(10**7, 10**7 + 1)), Answer("solved", bound=7.0)) == Proven()
        found = proven_by(job(solver, amounts=(10**7, 3 * 10**7)), Answer("solved", bound=7.0000001))
        assert (Fraction("6.9999") < found.bound < 7, found.whole_bound, found.exact) == (True, 7, False)


@pytest.fixture
def floats_say(monkeypatch):
    """Makes HiGHS and SCIP give this answer to everything; and CP-SAT none, unless it `may_decide`."""

    def install(answer, *, may_decide=True):
        stop = Solving.stop

        def lie(solving, *grace):
            true = stop(solving, *grace)
            if solving._job.solver != "cpsat":
                return answer
            return true if may_decide else Answer("failed")

        monkeypatch.setattr(Solving, "stop", lie)

    return install


# Greedy routes leave a demand out of each of these, though all fit.
TIGHT = build([("AB", 10), ("AB", 10)], [("AB", size) for size in (5, 4, 4, 3, 2, 2)])
LIMITED = with_demands(TIGHT, *(replace(demand, max_hops=1) for demand in TIGHT.demands))
TIMED = replace(with_demands(TIGHT, *(replace(demand, duration=1) for demand in TIGHT.demands)), horizon=1)
CAPPED = with_links(
    TIGHT, L0={"capacity": 9, "modules": [{"capacity": 1, "cost": 3}], "max_modules": 1}, L1={"max_modules": 0}
)
COMMANDS = {
    "fit": lambda: planner.solve(TIGHT, method="mip"),
    "min-cost": lambda: planner.solve(TIGHT, method="mip", objective="min-cost"),
    "max-admitted": lambda: planner.solve(TIGHT, method="mip", objective="max-admitted"),
    "min-overload": lambda: planner.solve(TIGHT, method="mip", objective="min-overload"),
    "constraints": lambda: planner.solve(LIMITED, method="mip"),
    "constrained-admission": lambda: planner.solve(LIMITED, method="mip", objective="max-admitted"),
    "schedule": lambda: planner.schedule(TIMED, method="mip"),
    "timed-admission": lambda: planner.schedule(TIMED, method="mip", objective="max-admitted"),
    "expand": lambda: planner.expand(CAPPED, method="mip"),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_cp_sat_overrules_a_false_infeasible(floats_say, command):
    floats_say(Answer("infeasible"))
    assert COMMANDS[command]().status == "feasible"


@pytest.mark.parametrize("answer", [Answer("infeasible"), Answer("stopped", bound=1.0)], ids=["infeasible", "bound"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_float_solver_alone_never_makes_a_plan_infeasible(floats_say, command, answer):
    floats_say(answer, may_decide=False)
    assert COMMANDS[command]().status != "infeasible"


def test_rwa_takes_no_float_solvers_word(floats_say):
    star = build([(f"H{leaf}", None) for leaf in "ABC"], [("AB", 1), ("BC", 1), ("CA", 1)])
    assert planner.rwa(star, method="mip", wavelengths=2).certificate.method == "cpsat"
    floats_say(Answer("infeasible"), may_decide=False)
    assert not planner.rwa(star, method="mip").objective.optimal
    floats_say(Answer("solved", bound=1.0), may_decide=False)
    assert planner.rwa(star, method="mip", wavelengths=2).status == "unknown"


def test_a_true_infeasible_is_confirmed_by_a_certificate_without_cp_sat(floats_say):
    floats_say(Answer("infeasible"), may_decide=False)
    assert planner.solve(build([("AB", 5)], [("AB", 3), ("AB", 3)]), method="mip").certificate.kind == "cut"


def rows(ends, numbers):
    return list(zip(ends.split(), numbers, strict=True))


@pytest.mark.parametrize(
    "instance",
    [
        build(
            rows("AB BC CD DE EA DA", [585014617, 585174537, 1066087735, 22646794, 21393399, 480906582]),
            rows(
                "BA BC BD BC EA BE CE AC DA EB",
                [2439716, 24, 460866040, 480906582, 21388269, 1, 1510, 5130, 101668319, 22640153],
            ),
        ),
        build(
            rows("AB BC CD DA DA DC", [900000014, 600000013, 300000008, 100000004, 400000009, 200000017]),
            rows("DB AB DC CA CA AC", [100000007, 400000007, 100000004, 100000005, 400000002, 300000003]),
        ),
    ],
)
def test_networks_that_are_full_to_the_ninth_digit_fit(instance):
    assert planner.solve(instance, method="mip").status == "feasible"


def filled_exactly(seed):
    """Demands of up to nine digits on random routes, and links that hold just those."""
    random = Random(seed)
    ends = ["AB", "BC", "CD", "DE", "EA", "".join(random.sample("ABCDE", 2))]
    demands = [(random.sample("ABCDE", 2), int(10 ** random.uniform(0, 8.8))) for _ in range(9)]
    draft, loads = build([(pair, 1) for pair in ends], demands), Counter()
    for demand in draft.demands:
        loads.update({link: demand.bandwidth for link, _ in random.choice(simple_routes(draft, demand))})
    return build([(pair, loads[f"L{at}"]) for at, pair in enumerate(ends)], demands)


def test_no_bound_leaves_out_a_demand_of_a_network_that_is_filled_exactly():
    for seed in range(30):
        plan = planner.solve(filled_exactly(seed), method="mip", objective="max-admitted", admit="demands")
        assert (plan.status, plan.objective.value, plan.objective.bound) == ("feasible", 9, 9), seed


def test_cp_sat_takes_capacities_that_differ_by_nine_digits():
    instance = build(rows("ED EB BC CA AD", [10**9, 1, 1, 10**9 + 1, 3 * 10**9]), rows("EC DA", [10**9, 2 * 10**9]))
    plan = planner.solve(instance, method="cpsat", objective="min-utilization")
    assert (plan.status, plan.objective.value, plan.objective.optimal) == ("feasible", 1, True)
