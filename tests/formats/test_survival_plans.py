"""Plans for failures and periods, in the formats other than JSON."""

import csv
from decimal import Decimal

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Instance, Link, Network, Node, Plan, Route
from planner.formats.excel import workbook
from planner.problem.plan import Addition, Year
from planner.problem.routes import Backup, Exposure, Recovery
from tests.formats.tables import read_traffic

pytestmark = pytest.mark.filterwarnings("ignore::planner.InputNote")

# A triangle with a spur to D. The demand 007 is moved if AB fails, and nothing saves the other if CD does.
INSTANCE = Instance(
    Network([Node(name) for name in "ABCD"], [Link(ends, *ends, 10) for ends in ("AB", "AC", "CB", "CD")]),
    [Demand("007", "A", "B", bandwidths=[3, 6]), Demand("spur", "C", "D", 1, attributes={"Failure": "never"})],
    periods=["day", "night"],
)
PLAN = Plan(
    status="feasible",
    routes=(Route("007", ("AB",), ("A", "B")), Route("spur", ("CD",), ("C", "D"))),
    survive=("link",),
    restore_priority=-1,
    recovery=(Recovery("link", "AB", (Route("007", ("AC", "CB"), ("A", "C", "B")),)),),
    exposed=(Exposure("spur", "link", "CD"),),
)


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_comes_back_with_its_terms(tmp_path, name):
    protected = replace(INSTANCE, demands=INSTANCE.demands[:1])
    route = replace(PLAN.routes[0], backup=Backup(("AC", "CB"), ("A", "C", "B")))
    shared = Plan(status="feasible", routes=(route,), protect="link", shared=True)
    for instance, plan in ((INSTANCE, PLAN), (protected, shared)):
        planner.write_plan(instance, plan, tmp_path / name)
        assert planner.read_plan(tmp_path / name) == plan
        assert planner.check(instance, plan).valid


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("link:AB", "AB", "plan.csv:4: failure is 'AB'. Write it as link:NAME"),
        ("restored", "exposed", "plan.csv:4: demand '007' is exposed, but has links"),
    ],
)
def test_a_spoilt_row_is_refused(tmp_path, old, new, message):
    file = tmp_path / "plan.csv"
    planner.write_plan(INSTANCE, PLAN, file)
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        planner.read_plan(file)


def test_a_table_that_has_lost_its_recovery_is_no_longer_valid(tmp_path):
    file = tmp_path / "plan.csv"
    planner.write_plan(INSTANCE, PLAN, file)
    file.write_text("\n".join(line for line in file.read_text().splitlines() if "restored" not in line))
    assert not planner.check(INSTANCE, planner.read_plan(file)).valid


def test_links_show_their_held_load_and_its_scenario(tmp_path):
    planner.write_plan(INSTANCE, PLAN, tmp_path / "plan.xlsx")
    sheets = dict(workbook.sheets((tmp_path / "plan.xlsx").read_bytes(), "plan.xlsx"))
    row = rows_of(sheets["Links"])[1]
    assert (row["link"], row["load"], row["worst_failure"], row["worst_period"]) == ("AC", "6", "link:AB", "night")

    planner.write_plan(INSTANCE, PLAN, tmp_path / "plan.graphml")
    graph = nx.read_graphml(tmp_path / "plan.graphml")
    edge = graph.edges["A", "C"]
    assert (edge["load"], edge["worst_failure"], edge["worst_period"]) == (6, "link:AB", "night")
    assert graph.graph["survive"] == "link"


def test_sndlib_has_a_state_for_each_link_and_none_for_a_node(tmp_path):
    planner.write_plan(INSTANCE, PLAN, tmp_path / "plan.sol")
    text = (tmp_path / "plan.sol").read_text()
    assert "ROUTINGS AB (\n  007 (\n    6 ( AC CB )\n  )\n)" in text
    assert "# Demand 'spur' is exposed to link 'CD'" in text
    with pytest.raises(InputError, match="cannot hold the routes in the failure of node 'C'"):
        planner.write_plan(INSTANCE, replace(PLAN, recovery=(Recovery("node", "C"),)), tmp_path / "plan.sol")


def test_the_users_periods_and_words_are_handed_back(save, tmp_path):
    text = "Order ID,From,To,CIR (Gbps) day,CIR (Gbps) night,Protection\nS,A,B,0.003,0.005,shared node\n"
    instance = read_traffic(save, text).instance
    plan = Plan(status="feasible", routes=(Route("S", ("L1",), backup=Backup(("L3", "L2"))),))
    planner.write_plan(instance, plan, tmp_path / "plan.csv")
    written = (tmp_path / "plan.csv").read_text()
    assert written.splitlines()[1].startswith(text.splitlines()[1] + ",placed")
    again = read_traffic(save, written).instance
    assert (again.periods, again.demands[0].bandwidths) == (("day", "night"), (3, 5))


def test_under_growth_the_loads_are_the_last_years(tmp_path):
    years = tuple(Year(year, (), 0, 0, 0, (), PLAN.routes) for year in (0, 1))
    plan = Plan(status="feasible", additions=(), routes=PLAN.routes, growth=Decimal("0.5"), last_year=1, years=years)
    bought = replace(years[1], additions=(Addition("CD", 1, 1),))
    planner.write_plan(INSTANCE, replace(plan, years=(years[0], bought)), tmp_path / "plan.xlsx")
    sheets = dict(workbook.sheets((tmp_path / "plan.xlsx").read_bytes(), "plan.xlsx"))
    assert rows_of(sheets["Links"])[0]["load"] == "9"
    with pytest.warns(planner.InputNote, match="the years are not read"):
        planner.read_plan(tmp_path / "plan.xlsx")
