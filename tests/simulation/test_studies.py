import csv
import json
import math

import pytest
from click.testing import CliRunner

import planner
from planner import Demand, Instance, Link, Network, Node
from planner.cli.main import main
from planner.simulation.settings import CHOICES, POLICIES


def network(*pairs, demands=(), link_model="undirected", **fields):
    links = [Link(pair, *pair, **fields) for pair in pairs]
    return Instance(Network([Node(name) for name in sorted(set("".join(pairs)))], links, link_model), demands)


def erlang_b(servers, load):
    terms = [load**count / math.factorial(count) for count in range(servers + 1)]
    return terms[-1] / sum(terms)


def run(study, instance, policy, **options):
    (row,) = planner.simulate(study, instance, policies=[policy], workers=1, **options)
    return row


RING = ("AB", "BC", "CD", "DA", "AC")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "policy", "options"),
    [
        ("routing", "ll", {"bandwidth": 0.1}),
        ("rwa", "bi-rwa", {"wavelengths": 5}),
        ("qos", "min-hop", {"bandwidth": 0.1, "delay": 0}),
        ("signalling", "sp", {"wavelengths": 5, "delay": 0}),
    ],
)
def test_one_link_blocks_as_erlang_b_says(study, policy, options):
    row = run(study, network("AB", capacity=0.5), policy, load=4, requests=12_001, **options)
    assert row["blocking"] == pytest.approx(erlang_b(5, 4), abs=0.02)
    assert row["blocking_low"] < row["blocking"] < row["blocking_high"] < row["blocking_low"] + 0.07
    assert row["requests"] == 12_001


def test_each_direction_of_a_duplex_link_gets_half_of_the_load():
    row = run("routing", network("AB", capacity=3, link_model="duplex"), "sp", load=4)
    assert row["blocking"] == pytest.approx(erlang_b(3, 2), abs=0.02)
    assert row["utilization"] == pytest.approx(2 * (1 - erlang_b(3, 2)) / 3, abs=0.02)


def test_bursts_on_one_link_wait_as_in_an_m_m_1_queue():
    row = run("bursts", network("AB"), "om", load=0.5, delay=0, slot=0.01, requests=8000)
    assert row["delay_ms"] == pytest.approx(1 / (1 - 0.5), rel=0.12)
    assert row["collisions"] == 0


def test_buffers_and_bursts_limit_the_calls():
    line = network("AB", capacity=100, buffer=0.006, delay=1)
    assert run("qos", line, "min-hop", load=2)["blocking"] == pytest.approx(erlang_b(3, 2), abs=0.02)
    # 1 / (0.041 s - 1 / 100) is a rate of 32.3, so three calls fit.
    row = run("qos", network("AB", capacity=100, delay=0), "min-hop", load=2, burst=1, max_delay=41)
    assert row["blocking"] == pytest.approx(erlang_b(3, 2), abs=0.02)


@pytest.mark.parametrize("link_model", ["undirected", "duplex", "directed"])
@pytest.mark.parametrize(
    ("study", "options"),
    [
        ("routing", {}),
        ("rwa", {"wavelengths": 2}),
        ("qos", {"delay": 50}),
        ("qos", {"burst": 0.01, "max_delay": 30}),
        *(("bursts", {"update": update, "wavelengths": 2}) for update in CHOICES["update"]),
        *(
            ("signalling", {"reservation": way, "link_state": state, "wavelengths": 2, "delay": 30})
            for way in CHOICES["reservation"]
            for state in CHOICES["link_state"]
        ),
    ],
)
def test_after_draining_nothing_is_reserved(study, options, link_model):
    # A replication that leaves a reservation raises an error.
    instance = network(*RING, "EF", capacity=2, link_model=link_model)
    rows = planner.simulate(study, instance, load=12, requests=100, replications=2, warm_up=1, workers=1, **options)
    assert len(rows) == len(POLICIES[study]) - (study == "qos")
    assert all(0.3 < row["blocking"] < 1 for row in rows)


@pytest.mark.parametrize("reservation", CHOICES["reservation"])
def test_reservations_collide_only_on_late_news(reservation):
    options = {"load": 10, "requests": 1000, "wavelengths": 2, "reservation": reservation, "link_state": "global"}
    exact, late = (run("signalling", network(*RING), "far", delay=delay, **options) for delay in (0, 50))
    assert exact["collisions"] == 0 < exact["blocking"]
    assert late["collisions"] > 0.02


def test_set_up_takes_a_round_trip_and_thresholds_save_floods():
    line = network("AB", "BC", demands=[Demand("d", "A", "C", 1)], delay=3)
    rows = [run("signalling", line, "sp", load=0.5, requests=200, link_state=one) for one in ("immediate", "threshold")]
    assert [rows[0][name] for name in ("setup_ms", "signals", "floods")] == pytest.approx([12, 6, 8], rel=0.03)
    assert 0 < rows[1]["floods"] < rows[0]["floods"] / 2


def test_the_command_sweeps_and_saves(tmp_path):
    words = ["simulate", "rwa", "example:triangle", "--load", "5,20", "--policy", "fr-ff", "--requests", "200"]
    files = ["--output", str(tmp_path / "r.csv"), "--plot", str(tmp_path / "r.svg")]
    shown = CliRunner().invoke(main, [*words, *files, "--workers", "1"])
    rows = json.loads(CliRunner().invoke(main, [*words, "--json", "--workers", "2"]).stdout)["results"]
    saved = csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["blocking"]) for row in saved] == [row["blocking"] for row in rows]
    assert rows[0]["blocking"] < rows[1]["blocking"]
    assert "fr-ff" in shown.stdout
    assert "Erlangs" in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize(
    ("study", "instance", "options", "message"),
    [
        ("rwa", network("AB"), {"load": math.nan}, "load is nan"),
        ("rwa", network("AB"), {"period": 1}, "does not use period"),
        ("rwa", network("AB"), {"policies": ["sp"]}, "policy 'sp' is unknown"),
        ("routing", network("AB"), {}, "has no capacity"),
        ("qos", network("AB", capacity=1), {"burst": 1}, "both a burst and a max_delay"),
        ("rwa", network("AB", demands=[Demand("d", "A", "B", 1, max_hops=1)]), {}, "sets max_hops"),
        ("rwa", network("AB", demands=[Demand("d", "A", "B", 0)]), {}, "no demand has a bandwidth"),
        ("signalling", network("AB", fibres=2), {}, "sets fibres"),
    ],
)
def test_bad_input_is_refused_by_name(study, instance, options, message):
    with pytest.raises(planner.InputError, match=message):
        planner.simulate(study, instance, **{"load": 1} | options)
