"""What the user gets when an engine errs."""

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.checking.last_word import last_word
from planner.cli.main import main
from planner.problem.optics import Optics
from planner.problem.plan import Addition, Cut, Objective
from planner.problem.request import Request
from planner.routing import finishing
from tests.oracles import build

INSTANCE = build([("AB", 5), ("BC", 5)], [("AB", 3), ("AB", 3), ("BC", 1)])
ROUTES = (Route("D0", ("L0",)), Route("D1", ("L0",)), Route("D2", ("L1",)))
TRUE_CUT = Cut(("A",), 6, 5)


@pytest.fixture
def kept(caplog):
    def cut_down(plan, instance=INSTANCE):
        answer = last_word(instance, plan)
        (line,) = caplog.messages
        caplog.clear()
        assert "This is a bug" in line
        assert (planner.check(instance, answer).errors, answer.stats.stopped) == ((), "bug")
        return answer

    return cut_down


def test_routes_that_overload_are_rejected_and_the_others_stay(kept):
    answer = kept(Plan(status="feasible", routes=ROUTES, objective=Objective("fit", 3, 3, True)))
    assert (answer.status, answer.routes, answer.objective) == ("unknown", ROUTES[::2], Objective("fit"))
    assert [entry.demand for entry in answer.rejected] == ["D1"]


@pytest.mark.parametrize(("proof", "status"), [(TRUE_CUT, "infeasible"), (Cut(("C",), 6, 5), "unknown")])
def test_only_a_true_certificate_stays(kept, proof, status):
    assert kept(Plan(status="infeasible", routes=ROUTES[:1], certificate=proof)).status == status


def test_a_true_value_stays_without_its_false_bound(kept):
    roomy = build([("AB", 9), ("BC", 9)], [("AB", 3), ("AB", 3), ("BC", 1)])
    answer = kept(Plan(status="feasible", routes=ROUTES, objective=Objective("min-cost", 7, 8)), roomy)
    assert (answer.status, answer.objective) == ("feasible", Objective("min-cost", 7))


@pytest.mark.parametrize(
    ("plan", "rejected"),
    [
        (Plan(status="feasible", routes=ROUTES, additions=(Addition("L0", 1, 99),)), 1),
        (Plan(status="feasible", optics=Optics(), routes=(replace(ROUTES[0], wavelength=0),) * 3), 6),
        (
            Plan(
                status="feasible",
                horizon=2,
                request=Request(Demand("D0", "A", "B", 9, duration=1)),
                routes=(replace(ROUTES[0], start=0),),
            ),
            1,
        ),
    ],
)
def test_each_kind_of_plan_can_be_cut_down(kept, plan, rejected):
    answer = kept(plan)
    assert (answer.status, len(answer.rejected)) == ("unknown", rejected)


def test_the_command_shows_the_rest_and_one_line(monkeypatch, caplog):
    named_routes = finishing.named_routes

    def with_a_wrong_route(arrays, routes):
        first, *others = named_routes(arrays, routes)
        return (replace(first, links=()), *others)

    monkeypatch.setattr(finishing, "named_routes", with_a_wrong_route)
    run = CliRunner().invoke(main, ["solve", "example:backbone"])
    caplog.clear()
    (error,) = (line for line in run.stderr.splitlines() if not line.startswith("Read "))
    assert (run.exit_code, "This is a bug" in error) == (4, True)
    assert "Placed 47 of 48" in run.stdout
