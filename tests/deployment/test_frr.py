import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from planner import Demand, InputError, Link, Route, deploy
from planner.problem.routes import Backup
from tests.deployment.networks import instance_of, link, plan_of, steered

CELLS = {
    "A": {"Loopback": "10.0.0.1/32", "Node SID": "16001", "IGP": "IS-IS"},
    "B": {"router_id": "10.0.0.2", "sid_index": "2", "igp": "OSPF"},
    "C": {"loopback": "2001:DB8::3", "node_sid": "16003.0"},
}
LINKS = [
    link("AB1", attributes={"source_adj_sid": "15001", "A Interface": "eth1", "target_interface": "ge-0/0/1.5"}),
    link("AB2", attributes={"source_ip": "10.1.0.0/31", "target_ip": "10.1.0.1/31"}),
    link("BC"),
]
AWKWARD = ["a b", "a_b", "a\nexit\nend", "a\rb", "!", "#", "{{ 1 }}", "=1+1", "\x1b[2J", "Köln", "東京", "a'b", "a?"]
AWKWARD += ["x" * 5000, "x" * 5001, "\U0001f600" * 5000, "a\u2028b", "a\0b", "a | b", "$(a)", "-a"]


def own_values():
    demands = [Demand("gold", "A", "B", 1, protection="link"), Demand("far", "A", "C", 1)]
    plan = plan_of(Route("gold", ("AB1",), backup=Backup(("AB2",))), Route("far", ("AB1", "BC")))
    return deploy(instance_of(LINKS, demands, cells=CELLS), plan, format="frr")


def new_metrics():
    instance = instance_of(LINKS, [Demand("d", "A", "C", 1)], cells=CELLS)
    return deploy(instance, plan_of(metrics={"AB1": 65_535, "BC": 9}), format="frr")


def with_names(names):
    """Each name is that of a node, of two parallel links that lead to it, and of a demand over one of those."""
    links = [Link(name + end, "hub", name, 9) for name in names for end in ("", "+")]
    instance = instance_of(links, [Demand(name, "hub", name, 1) for name in names])
    return instance, plan_of(*(Route(name, (name,)) for name in names))


def awkward_names():
    return deploy(*with_names(AWKWARD), format="frr")


def commands(deployment):
    return [line.strip() for line in deployment.text.splitlines() if not line.strip().startswith("!")]


def test_the_configuration_has_the_users_own_values():
    assert "\n".join(commands(own_values())) == (
        "segment-routing\ntraffic-eng\n"
        "segment-list gold-primary\nindex 10 mpls label 15001\nexit\n"
        "segment-list gold-backup\nindex 10 nai adjacency 10.1.0.0 10.1.0.1\nexit\n"
        "policy color 1 endpoint 10.0.0.2\nname gold\n"
        "candidate-path preference 200 name primary explicit segment-list gold-primary\n"
        "candidate-path preference 100 name backup explicit segment-list gold-backup\nexit\n"
        "segment-list far-primary\nindex 10 mpls label 15001\nindex 20 mpls label 16003\nexit\n"
        "policy color 1 endpoint 2001:db8::3\nname far\n"
        "candidate-path preference 200 name primary explicit segment-list far-primary\nexit\n"
        "mpls-te on\nmpls-te import isis\nexit\nexit"
    )
    assert "PLACEHOLDER" not in own_values().text


def test_an_index_counts_from_the_default_block_and_a_low_label_is_questioned():
    def through_b(cells):
        instance = instance_of(LINKS, [Demand("d", "A", "C", 1)], cells=cells)
        return deploy(instance, plan_of(steered("d", "B", "C")), format="frr")

    assert "index 10 mpls label 16002" in commands(through_b(CELLS))
    assert "taken as a label for 'B'" in through_b(CELLS | {"B": {"sid": "102"}}).notes[0]


def test_a_metric_is_set_in_the_routers_own_igp_and_is_a_comment_where_that_is_unknown():
    deployment = new_metrics()
    assert commands(deployment) == [
        *("interface eth1", "isis metric 65535", "exit"),
        *("interface ge-0/0/1.5", "ip ospf cost 65535", "exit"),
        *("interface PLACEHOLDER5", "ip ospf cost 9", "exit"),
        *("interface PLACEHOLDER6", "exit"),
    ]
    assert "! INCOMPLETE: OSPF or IS-IS is not stated for 'C'." in deployment.text
    assert "This configures 3 routers" in deployment.notes[-1]


def test_placeholders_are_announced_and_never_equal_a_value_of_the_users():
    instance = instance_of([link("AB"), link("BC")], [Demand("d", "A", "B", 1)], cells={"C": {"lo0": "240.0.0.2"}})
    deployment = deploy(instance, plan_of(Route("d", ("AB",))), format="frr")
    assert "policy color 1 endpoint 240.0.0.3" in commands(deployment)
    assert [note.split(":")[0] for note in deployment.notes] == ["PLACEHOLDERS, DO NOT APPLY"] * 2
    assert deployment.text.splitlines()[1].startswith("! PLACEHOLDERS, DO NOT APPLY")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"loopback": "10.0.0.2\nexit"}, "no IP address"),
        ({"loopback": "fe80::1%a b"}, "no IP address"),
        ({"loopback": "10.0.0.1"}, "'A' has too"),
        ({"node_sid": "n/a"}, "no MPLS label"),
        ({"node_sid": "24.000"}, "no MPLS label"),
        ({"node_sid": "3"}, "no MPLS label"),
        ({"sid_index": "1"}, "'A' has too"),
        ({"sid_index": "8000"}, "no SID index"),
        ({"igp": "rip"}, "ospf or isis"),
    ],
)
def test_a_bad_or_repeated_value_is_refused(cells, message):
    instance = instance_of(LINKS, [Demand("d", "A", "C", 1)], cells=CELLS | {"B": cells})
    with pytest.raises(InputError, match=message):
        deploy(instance, plan_of(Route("d", ("AB2", "BC"))), format="frr")


def test_an_interface_must_be_one_word():
    instance = instance_of([link("AB", attributes={"interface": "eth0\nshutdown"})], [Demand("d", "A", "B", 1)])
    with pytest.raises(InputError, match="no interface's name"):
        deploy(instance, plan_of(metrics={"AB": 2}), format="frr")


def test_a_list_that_frr_cannot_push_is_left_out_and_a_long_one_is_marked():
    links = [link(f"{start}{end}{side}") for start, end in pairwise("ABCDEFGHIJKLMNOPQR") for side in "12"]
    path = tuple(link.id for link in links[::2])
    instance = instance_of(links, [Demand("fits", "A", "Q", 1), Demand("deep", "A", "R", 1)])
    deployment = deploy(instance, plan_of(Route("fits", path[:16]), Route("deep", path)), format="frr")
    assert [line for line in commands(deployment) if line.startswith("name")] == ["name fits"]
    assert "labels that FRR can push: 'deep'" in deployment.text
    assert "! TOO LONG: 16 segments, where the limit is 3" in deployment.text


def test_no_name_becomes_a_command_and_all_stay_distinct_within_frrs_63_characters():
    lines = commands(awkward_names())
    plain = commands(deploy(*with_names([f"n{number}" for number in range(len(AWKWARD))]), format="frr"))
    assert [(line.split()[0], len(line.split())) for line in lines] == [(p.split()[0], len(p.split())) for p in plain]
    for keyword in ("name", "segment-list"):
        names = {line.split()[1] for line in lines if line.split()[0] == keyword}
        assert len(names) == len(AWKWARD)
        assert all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}", name) for name in names)
    # vtysh reads the rest of a longer line as a command, even in a comment.
    assert max(len(line.encode()) for line in awkward_names().text.splitlines()) < 4096


@pytest.fixture
def dry_run(tmp_path):
    """Has FRR's own shell parse a configuration. No daemon is asked."""
    if shutil.which("vtysh") is None:
        pytest.skip("FRR's vtysh is not installed; on Debian it is in the package frr")

    def run(text):
        (tmp_path / "vtysh.conf").touch()
        (tmp_path / "frr.conf").write_text(text, "utf-8")
        command = ["vtysh", "--config_dir", tmp_path, "--dryrun", "--inputfile", tmp_path / "frr.conf"]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    return run


def test_vtysh_accepts_the_configurations(dry_run):
    run = dry_run(own_values().text + new_metrics().text + awkward_names().text)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(("good", "bad"), [("label 16003", "label 3"), ("name gold", "name go ld")])
def test_vtysh_refuses_a_bad_line(dry_run, good, bad):
    run = dry_run(own_values().text.replace(good, bad))
    assert run.returncode != 0
    assert bad in run.stderr
