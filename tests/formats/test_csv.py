from decimal import Decimal

import pytest

import planner
from planner import InputError, InputNote
from planner.formats.reading import load

LINKS = "source,target,capacity\nZürich,NA,1200.5\nNA,007,10\n"
DEMANDS = "source,target,bandwidth\nZürich,007,2.5\n"


def read(save, links=LINKS, demands=DEMANDS):
    return load([save("a.csv", links), save("b.csv", demands)], lambda note: None).instance


@pytest.mark.parametrize(
    "links",
    [
        LINKS,
        LINKS.encode("utf-8-sig"),
        LINKS.encode("utf-16"),
        LINKS.encode("utf-16-be"),
        LINKS.encode("cp1252"),
        LINKS.replace("\n", "\r\n"),
        LINKS.replace("\n", "\r"),
        LINKS.replace(",", "\t"),
        LINKS.replace(",", " , "),
        "sep=;\n" + LINKS.replace(",", ";").replace(".", ","),
        "Backbone, 2026\n\n" + LINKS + ",,\n\n",
        LINKS.replace("source,target,capacity", "A End,Z End,CAPACITY"),
        LINKS.replace("source,target,capacity", "From,To,Speed"),
        LINKS.replace("1200.5", '"1,200.5"'),
        LINKS.replace("1200.5", '"1.200,5" '),
        LINKS.replace("\n", ",\n"),
    ],
)
def test_a_table_as_people_save_it(save, links):
    instance = read(save, links)
    assert [(link.id, link.source, link.target, link.capacity) for link in instance.links] == [
        ("L1", "Zürich", "NA", Decimal("1200.5")),
        ("L2", "NA", "007", 10),
    ]
    assert instance.demands == (planner.Demand("D1", "Zürich", "007", 2.5),)


def test_files_may_come_in_any_order(save):
    assert planner.read(save("b.csv", DEMANDS), save("a.csv", LINKS)) == read(save)


def test_units_are_converted_to_those_of_the_links(save):
    instance = read(
        save, "from,to,Capacity (Gbps),delay (us)\nA,B,10,250\nA,B,500 Mbps,", "src,dst,bw\nA,B,250M\nA,B,1 Gbit/s"
    )
    assert instance.unit == "Gbps"
    assert [(link.capacity, link.delay) for link in instance.links] == [(10, Decimal("0.25")), (Decimal("0.5"), None)]
    assert [demand.bandwidth for demand in instance.demands] == [Decimal("0.25"), 1]


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (LINKS + "NA,007,lots", "a.csv:4: capacity is 'lots', which is not a number"),
        (LINKS + "NA,007,-1", "a.csv:4: capacity is '-1', which is negative"),
        (LINKS + "NA,,5", "a.csv:4: target is missing"),
        (LINKS + "NA,007,1,5", "a.csv:4: the row has more cells than the header: '5'"),
        (LINKS + '"NA,007,1\nNA,007,2', "a.csv:4: the row cannot be read"),
        ('source,target,capacity\nZürich,007,"1,200"', "a.csv:2: capacity is '1,200', which can be read in two ways"),
        ("source;target;capacity\nZürich;007;1.200", "a.csv:2: capacity is '1.200', which can be read in two ways"),
        (LINKS + "NA,007,10G", "a.csv:2: capacity is '1200.5', with no unit"),
        ("source,target,capacity\nZürich,007,10G", "b.csv: its numbers have no unit"),
        ("source,target,capacity,Capacity\n", "a.csv:1: columns 'capacity' and 'Capacity' both give capacity"),
        ("id,source,target,capacity\nx,Zürich,007,1\nx,Zürich,007,1", "a.csv:3: link id 'x' is used twice"),
        (
            LINKS.replace("Zürich", "Zurich"),
            "b.csv:2: demand 'D1' ends at unknown node 'Zürich'. Did you mean 'Zurich'",
        ),
        ("A,B,5\nB,C,5", "a.csv:1: found no header row"),
        (" \n", "a.csv: the file is empty"),
        (DEMANDS, "there are no links"),
    ],
)
def test_bad_tables_are_refused_by_line(save, links, message):
    with pytest.raises(InputError, match=message):
        read(save, links)


def test_errors_come_together(save):
    with pytest.raises(InputError) as error:
        read(save, LINKS + "A,B,x\nA,B,y", DEMANDS + "A,B,z")
    assert [line[:7] for line in error.value.lines()] == ["a.csv:4", "a.csv:5", "b.csv:3"]


@pytest.mark.parametrize(
    ("links", "note"),
    [
        ("source,target,capacity,dealy\nA,B,1,2", "a.csv:1: column 'dealy' is not used. Did you mean 'delay'"),
        ("source,target,capacity\nA,B,1\nA,A,1", "a.csv:3: link 'L2' is a self-loop"),
        ("source,target,capacity\nA,B,1\na,B,1", "a.csv:3: 'A' and 'a' are two different nodes"),
        ("A,B,1\nsource,target,capacity\nA,B,1", "a.csv:1: 'A B 1' is above the header"),
        (LINKS.encode("cp1252"), "a.csv:2: not UTF-8"),
    ],
)
def test_nothing_is_left_out_in_silence(save, links, note):
    with pytest.warns(InputNote, match=note):
        planner.read(save("a.csv", links))


def test_options(save):
    files = save("links.csv", "source,target,bandwidth\nA,B,\nB,C,0"), save("d.csv", "source,target,demand\nA,B,0.1")
    instance = planner.read(*files, capacity=7, scale=3, link_model="duplex")
    assert [link.capacity for link in instance.links] == [7, 0]
    assert (instance.demands[0].bandwidth, instance.link_model) == (Decimal("0.3"), "duplex")
