import threading
import time
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from msgspec.structs import replace
from ortools.linear_solver.python import model_builder_helper as builder

import planner
from planner.algorithms import exact
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.engine.objectives.registry import objective_named
from planner.engine.old_plans import warm_start
from planner.engine.options import settle_options
from planner.engine.problem import to_problem
from planner.graph.arrays import to_arrays
from planner.models.formulations.arcs import Arcs, decompose
from planner.models.formulations.routing import RoutingModel
from planner.models.formulations.split_flow import SplitFlow
from planner.models.program import Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.runtime.clock import Clock
from tests.oracles import LINK_MODELS, build, odd_ring, optimum, priced_instance


def objective_of(instance, name):
    links = [replace(link, cost=position % 3 + 1) for position, link in enumerate(instance.links)]
    priced = replace(instance, network=replace(instance.network, links=links))
    return objective_named(name).of(to_problem(to_arrays(priced)), settle_options())


def split_optimum(minimized):
    model, clock = SplitFlow(minimized), Clock(60)
    answer = Solving(Job(model.program.matrix(), "highs", deadline_of(clock))).wait(clock)
    return answer.bound / model.in_model_units(1), model.prices(answer)


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("name", ["min-cost", "min-utilization", "min-overload", "max-admitted"])
def test_the_ascent_reaches_the_split_lp_and_never_passes_it(name, link_model):
    overloaded = name in ("min-overload", "max-admitted")
    instance = planner.generate(nodes=12, demands=200, tightness=0.95, link_model=link_model, infeasible=overloaded)
    minimized = objective_of(instance, name)
    (best, prices), ascent, told = split_optimum(minimized), LagrangianAscent(minimized), LagrangianAscent(minimized)
    told.take_lp_prices(prices)
    while not (ascent.converged and told.converged):
        ascent.advance()
        told.advance()
    assert best > 0
    assert told.relaxation.bound == pytest.approx(best, rel=1e-6)
    assert best * 0.98 <= ascent.relaxation.bound <= best * (1 + 1e-9)


def test_the_split_lp_gives_abilenes_published_value(data):
    instance = planner.read(data / "repetita/Abilene.graph", data / "repetita/Abilene.demands")
    assert split_optimum(objective_of(instance, "min-utilization"))[0] == pytest.approx(0.899999, abs=1e-6)


def test_cycles_are_stripped_from_a_flow():
    arcs = Arcs(np.array([0, 1, 2, 1]), np.array([1, 2, 1, 3]), np.arange(4))
    assert decompose(arcs, [(0, 1), (1, 1), (2, 1), (3, 1)], 0, [3]) == [[0, 3]]


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("objective", ["min-cost", "min-utilization", "min-overload"])
def test_an_exported_model_has_the_true_optimum(ending, objective, tmp_path):
    instance = planner.generate(nodes=4, demands=4, bandwidths=[12345678, 23456789], link_model="duplex")
    for one in (instance, build([("AB", "0.3"), ("BC", "0.3"), ("AC", "0.1")], [("AC", "0.2"), ("CA", "0.1")])):
        planner.write_model(one, tmp_path / f"model.{ending}", objective=objective)
        text = (tmp_path / f"model.{ending}").read_text()
        if ending == "lp":
            # OR-Tools reads another dialect: the same rows, without the headings and with semicolons.
            rows, _, rest = text.removeprefix("Minimize\n cost:").replace("Subject To\n", "").partition("Bounds\n")
            bounds, _, whole = rest.removesuffix("End\n").partition("Generals\n")
            statements = ["min:" + rows.replace("\n r", ";r"), *bounds.splitlines(), "int: " + ",".join(whole.split())]
            text = ";".join(statements).replace("\n", " ") + ";"
        model, solver = builder.ModelBuilderHelper(), builder.ModelSolverHelper("scip")
        assert (model.import_from_mps_string if ending == "mps" else model.import_from_lp_string)(text)
        solver.solve(model)
        assert solver.objective_value() == pytest.approx(float(optimum(one, objective)), rel=1e-8, abs=1e-9)


def test_a_hint_is_a_solution_with_the_routes_value():
    examined = Counter()
    for seed in range(30):
        for name in ("min-overload", "min-utilization", "max-admitted"):
            instance = priced_instance(3 * seed + 1, LINK_MODELS[seed % 3])
            plan, minimized = planner.solve(instance, objective=name, gap=1), objective_of(instance, name)
            if name == "max-admitted" or not plan.rejected:
                routes, model = (
                    warm_start(minimized.problem, plan),
                    RoutingModel(minimized, minimized.members, exact=False),
                )
                matrix, hint = model.program.matrix(), model.hint(routes)
                activity = np.bincount(matrix.row, matrix.coefficient * hint[matrix.column], len(matrix.row_lower))
                assert ((matrix.row_lower - 1e-9 <= activity) & (activity <= matrix.row_upper + 1e-9)).all()
                assert matrix.cost @ hint == pytest.approx(
                    model.in_model_units(float(Fraction(minimized.value(routes))))
                )
                examined[name] += 1
    assert min(examined["min-overload"], examined["min-utilization"]) >= 10


@pytest.mark.parametrize("setting", [{"method": "cpsat"}, {"method": "mip"}, {"method": "mip", "mip_solver": "scip"}])
def test_a_solver_can_be_stopped_and_leaves_a_plan(setting):
    prepare()
    instance, stop = planner.generate(nodes=38, demands=1200, tightness=0.99), threading.Event()
    plan = planner.solve(
        instance,
        objective="min-utilization",
        gap=0,
        time_limit=600,
        stop=stop,
        on_progress=lambda _: stop.set(),
        **setting,
    )
    assert (plan.stats.stopped, len(plan.routes)) == ("interrupted", 1200)


@pytest.mark.slow
def test_a_killed_highs_keeps_its_best_solution():
    minimized = objective_of(planner.generate(demands=150, tightness=0.99), "min-utilization")
    model = RoutingModel(minimized, minimized.members, exact=False)
    solving = Solving(Job(model.program.matrix(), "highs", time.time() + 60))
    while solving._process.incumbents.read_text().count("# Columns") < 2 and not solving.done(0.05):
        pass
    answer = solving.stop(0)
    assert answer.status == "stopped"
    assert minimized.value(model.routes(answer)) is not None


def test_a_model_over_the_limit_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(exact, "MOST_VARIABLES", 1000)
    with pytest.raises(planner.InputError, match=r"over the limit of 1,000\. Use --formulation path"):
        planner.solve(planner.generate(), method="mip", formulation="arc")


@pytest.mark.slow
def test_auto_finishes_a_proof_with_an_exact_model():
    plan = planner.solve(odd_ring(), workers=1)
    assert (plan.status, plan.stats.engine) == ("infeasible", "cpsat")
