import socket
import time
from random import Random

import msgspec
import pytest

import planner
from planner.simulation.alternates import Alternates
from planner.simulation.daemon import LOOPBACK, Daemon, Setup
from planner.simulation.link_state import View
from planner.simulation.messages import Hello, Outcome, Signal, State
from planner.simulation.network import SimulatedNetwork
from planner.simulation.node import Node
from planner.simulation.settings import Settings
from planner.simulation.validation import is_sound

SQUARE = planner.Instance(
    planner.Network(
        [planner.Node(name) for name in "ABCD"],
        [planner.Link(pair, *pair, delay=5) for pair in ("AB", "BC", "CD", "DA")],
    ),
    (),
)


@pytest.mark.slow
def test_four_processes_agree_with_the_simulation_at_light_load():
    options = {"load": 1, "holding": 0.02, "requests": 100}
    real = planner.testbed(SQUARE, policy="far", **options)
    (row,) = planner.simulate("signalling", SQUARE, policies=["far"], workers=1, **options)
    assert (real["requests"], real["leaked"], real["malformed"]) == (100, 0, 0)
    assert real["blocking"] == pytest.approx(row["blocking"], abs=0.05)
    assert real["setup_ms"] > 0.8 * row["setup_ms"]
    counts = {one["kind"]: one["count"] for one in real["messages"]}
    assert counts.keys() >= {"probe", "reserve", "release", "state", "hello"}
    assert counts["release"] >= 100


@pytest.mark.slow
def test_loss_and_a_dead_neighbour_leak_nothing():
    result = planner.testbed(SQUARE, load=8, requests=80, warm_up=0, loss=0.1, kill="B", reservation="forward")
    assert result["leaked"] == 0
    assert 0 < result["blocking"] < 1


@pytest.mark.parametrize("reservation", ["forward", "backward"])
def test_nodes_end_every_request_and_free_everything_under_loss_repeats_and_disorder(reservation):
    network = SimulatedNetwork(SQUARE, Settings(wavelengths=2, reservation=reservation, link_state="full"))
    random = Random(1)
    nodes = [Node(network, at, View(network, at), Alternates(network, "far", 3), 0, lease=60) for at in range(4)]
    wire, outcomes, most = [], [], 0

    def act(at, actions):
        for action in actions:
            (outcomes if isinstance(action, Outcome) else wire).append((at, action))

    for now in range(3000):
        if now < 2000 and now % 10 == 0:
            source, target = random.sample(range(4), 2)
            act(source, nodes[source].request(now, target, now))
        if now % 10 == 0:
            for at, node in enumerate(nodes):
                act(at, node.tick(now))
        for at, outcome in outcomes[-20:]:
            if now >= outcome.call + 25:
                act(at, nodes[at].release(outcome.call, now))
        random.shuffle(wire)
        for at, send in [wire.pop() for _ in range(len(wire))]:
            assert is_sound(send.message, network, send.to)
            for _ in range(random.choices([0, 1, 2], [2, 7, 1])[0]):
                act(send.to, nodes[send.to].receive(send.message, at, now))
        most = max(most, sum(node.reserved for node in nodes))
    assert sorted(outcome.call for _, outcome in outcomes) == list(range(0, 2000, 10))
    assert most > 4
    assert [node.reserved for node in nodes] == [0] * 4


def test_malformed_datagrams_are_counted_and_reserve_nothing():
    bad = [
        Signal("path", 1, (1, 0), (0,), 5, 1),
        Signal("path", 1, (1, 0), (2,), 1, 1),
        Signal("path", 1, (9, 0), (0,), 1, 1),
        Signal("path", 1, (1, 0), (0,), 1, 3),
        Signal("reserve", 1, (0,), (), 0, 1),
        State(1, 1, ((0, 1, 0),)),
        State(1, 1, ((77, 1, 0),)),
    ]
    good = [Hello(), Signal("path", 1, (1, 0), (0,), 1, 1)]
    with socket.socket(type=socket.SOCK_DGRAM) as own, socket.socket(type=socket.SOCK_DGRAM) as neighbour:
        for link in (own, neighbour):
            link.bind((LOOPBACK, 0))
        daemon = Daemon(Setup(SQUARE, Settings(), "sp", 0, 0, 10, 0), own)
        daemon.start([neighbour.getsockname()[1]] * 4, [], time.time())
        reserved = []
        for data in [b"", b"\xff\x00", b"[" * 5000, b'{"type":"Signal"}', *map(msgspec.json.encode, bad + good)]:
            neighbour.sendto(data, own.getsockname())
            daemon.read()
            reserved.append(daemon.node.reserved)
    assert (daemon.log.malformed, reserved) == (11, [0] * 12 + [1])
