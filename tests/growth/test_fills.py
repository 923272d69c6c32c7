"""`diagnose` under growth, against every cut in every failure."""

from fractions import Fraction
from itertools import combinations, count

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner import Demand
from planner.cli.main import main
from tests.oracles import build, with_demands

PAIR = build([("AB", 100), ("AB", 60)], [("AB", 40)])


def years(instance, **options):
    plan = planner.diagnose(instance, growth=0.5, workers=1, **options)
    verdict = planner.check(instance, plan)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())
    return [(fill.failure, fill.period, fill.year) for fill in plan.fills]


def test_a_cut_fills_once_more_must_cross_than_it_holds():
    # 40, 60, 90, 135, 202.5
    assert years(PAIR) == [(None, None, 4), ("link:L0", None, 2)]
    assert years(PAIR, years=3) == [(None, None, None), ("link:L0", None, 2)]
    assert years(PAIR, max_utilization=0.5) == [(None, None, 2), ("link:L0", None, 0)]


def test_neither_a_best_effort_nor_an_exposed_demand_counts_in_a_failure():
    assert years(with_demands(PAIR, Demand("f", "A", "B", 20), Demand("g", "A", "B", 80, priority=-1))) == [
        (None, None, 2),
        ("link:L0", None, 3),
    ]
    assert years(PAIR, down=["L1"]) == [(None, None, 3)]


def test_the_checker_refutes_a_wrong_year():
    plan = planner.diagnose(PAIR, growth=0.5)
    for year in (3, 5, None):
        forged = replace(plan, fills=(replace(plan.fills[0], year=year),))
        assert planner.check(PAIR, forged).errors == ("Fill 1 is false: the cut fills in year 4.",)


@pytest.mark.slow
def test_each_cut_is_taken_in_its_busiest_period():
    demands = [Demand("f", "A", "B", bandwidths=[30, 5]), Demand("g", "A", "B", bandwidths=[5, 35])]
    assert years(replace(PAIR, periods=["day", "night"], demands=demands)) == [
        (None, "night", 4),
        ("link:L0", "night", 2),
    ]


RING = ("AB", "BC", "CD", "DE", "EA", "AC")


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(20, 99), min_size=6, max_size=6),
    st.lists(st.tuples(st.sampled_from(["AD", "BE", "CE", "BD"]), st.integers(1, 6)), min_size=1, max_size=3),
)
def test_the_first_years_are_those_of_all_cuts(capacities, demands):
    intact, failed = [], []
    for inside in (set(nodes) for size in (1, 2) for nodes in combinations("ABCDE", size)):
        need = sum(size for ends, size in demands if len(inside & set(ends)) == 1)
        across = [capacity for ends, capacity in zip(RING, capacities, strict=True) if len(inside & set(ends)) == 1]
        for found, held in ((intact, sum(across)), (failed, sum(across) - max(across))) if need else ():
            found.append(next(year for year in count() if need * Fraction(3, 2) ** year > held))
    fills = years(build(list(zip(RING, capacities, strict=True)), demands))
    assert min(year for failure, _, year in fills if failure is None) == min(intact)
    assert min(year for failure, _, year in fills if failure is not None) == min(failed)


def test_the_command_says_when(tmp_path):
    planner.write(PAIR, tmp_path / "net.json")
    asked = ["diagnose", str(tmp_path / "net.json"), "--growth", "50%", "--years", "3"]
    output = CliRunner().invoke(main, [*asked, "--report", str(tmp_path / "page.html")]).output
    assert "With nothing down, no cut that was found fills by year 3." in output
    assert "If any one link fails, the first cut fills in year 2." in output
    assert '"25.0%","after year 3","link L0","66.7%","year 2"' in (tmp_path / "page.html").read_text()
