"""What needs explicit routes must not take a plan under IGP routing for one that carries nothing."""

import pytest
from click.testing import CliRunner

import planner
from planner import Demand, InputError, Plan, Route
from planner.cli.main import main
from planner.problem.igp import Igp
from planner.problem.routes import Segment

ISP = planner.read("example:isp")
UNSTEERED = Plan(status="unknown", igp=Igp())
WITH_METRICS = Plan(status="unknown", metrics={"FRA-ZRH": 30})
WITH_A_LIST = Plan(status="unknown", routes=(Route("banks", (), segments=(Segment("Paris"), Segment("Zurich"))),))


@pytest.mark.parametrize("plan", [UNSTEERED, WITH_METRICS, WITH_A_LIST])
@pytest.mark.parametrize(
    "call",
    [
        lambda plan: planner.solve(ISP, warm_start=plan),
        lambda plan: planner.solve(ISP, from_plan=plan),
        lambda plan: planner.expand(ISP, from_plan=plan),
        lambda plan: planner.expand(ISP, from_plan=plan, growth=0.1, years=2),
        lambda plan: planner.failures(ISP, plan),
        lambda plan: planner.route(ISP, Demand("new", "Paris", "Milan", 1), plan=plan),
        lambda plan: planner.find_islands(ISP, plan),
    ],
)
def test_the_library_refuses_it_with_a_remedy(call, plan):
    with pytest.raises(InputError, match=r"one of IGP routing.* a plan of planner solve"):
        call(plan)


def test_islands_refuses_it_before_it_keeps_only_the_routes(save):
    save("plan.json", '{"format": "rain-planner-plan/1", "status": "unknown", "igp": {}}')
    result = CliRunner().invoke(main, "islands example:isp --plan plan.json")
    assert result.exit_code == 2
    assert "one of IGP routing" in result.output
