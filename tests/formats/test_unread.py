import lzma
import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest

import planner
from planner.formats import unread
from tests.formats.reading import read_with_notes, refusal

GRAPH = nx.path_graph("ABC")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a Graphviz DOT graph", '// ours\nstrict digraph "core net" {\n graph [rankdir=LR]\n a -> b\n}'),
        ("a Pajek network", "\n".join(nx.generate_pajek(GRAPH))),
        ("a GEXF graph", "\n".join(nx.generate_gexf(GRAPH))),
        ("YAML", "# lab\nname: lab\ntopology:\n  nodes:\n    a: {}\n"),
        ("YAML", "---\nlinks:\n- source: A\n  target: B\n"),
        ("a KML map", '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document/></kml>'),
        ("a draw.io diagram", "<mxfile><diagram/></mxfile>"),
        ("a web page", "<!DOCTYPE html>\n<html><br></html>"),
        ("a router's configuration", "!\nhostname pe1\n!\ninterface GigabitEthernet0/0\n bandwidth 1000\n"),
        ("a router's configuration", "set interfaces ge-0/0/0 unit 0 family inet\n"),
        ("GeoJSON", '{"type": "FeatureCollection", "features": []}'),
        ("a pointer of Git LFS", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n"),
    ],
)
def test_a_text_in_another_format_is_named(save, name, text):
    assert refusal(save("x", text)).startswith(f"x: this is {name}, a format that the planner does not read. ")


def test_a_table_that_mentions_another_format_is_still_a_table(save):
    text = 'source,target,capacity,notes\nA,B,1,"\nhostname pe1\n"\n'
    assert len(read_with_notes(save("x.csv", text))[0].links) == 1
    assert "row cannot be read" in refusal(save("x.csv", text + 'B,C,1,"open'))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a PDF document", b"%PDF-1.7\n"),
        ("a Parquet file", b"PAR1\x15\x04"),
        ("a Python pickle", pickle.dumps(GRAPH)),
        ("an image", b"\x89PNG\r\n\x1a\n\0\0"),
        ("an archive", lzma.compress(b"source,target")),
        ("a binary plan file of Cisco WAE", b"\0\1\2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_format_is_named(name, content):
    with pytest.raises(planner.InputError, match=f"x.pln: this is {name}, "):
        unread.refuse_binary(content, "x.pln")


def test_a_database_is_named_and_what_can_be_read_passes(save):
    with closing(sqlite3.connect("x.db")) as database:
        database.execute("create table links (source)")
    with pytest.raises(planner.InputError, match="SQLite"):
        unread.refuse_binary(Path("x.db").read_bytes(), "x.db")
    planner.write(planner.read("example:triangle"), "x.xlsx")
    unread.refuse_binary(Path("x.xlsx").read_bytes(), "x.xlsx")
    unread.refuse_binary("<Nodes>\nName\n".encode("utf-16"), "x.pln")


@pytest.mark.parametrize("text", ["graph G { a -- b }", "graph {\n  a -- b\n  b -- c\n}", "digraph {\n  a -> z\n}"])
def test_an_edge_of_a_dot_graph_is_no_header(save, text):
    with pytest.raises(planner.InputError, match="this is a Graphviz DOT graph"):
        planner.read(save("g.dot", text))
