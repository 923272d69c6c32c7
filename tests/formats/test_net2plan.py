from decimal import Decimal

import pytest

import planner
from tests.formats.reading import fields, read_with_notes, refusal

FIRST = """<network name="Old"><physicalTopology>
<node name="A" xCoord="1" yCoord="2" level="core"/><node name="B" xCoord="3" yCoord="4"/>
<link originNodeId="0" destinationNodeId="1" linkCapacityInErlangs="10" linkLengthInKm="300" linkWeight="7"/>
</physicalTopology><demandSet><demandEntry ingressNodeId="0" egressNodeId="1" offeredTrafficInErlangs="2.5"/>
</demandSet><srgInfo><srg><linkEntry id="0"/></srg></srgInfo></network>"""
MATRIX = """<network><demandSet><demandEntry ingressNodeId="1" egressNodeId="0" offeredTrafficInErlangs="4"/>
</demandSet></network>"""
LINK = 'capacity="40" lengthInKm="100" propagationSpeedInKmPerSecond="200000.0"'
THIRD = f"""<network version="3"><node id="0" name="A" xCoord="900" yCoord="0"/>
<node id="1" name="A" xCoord="0" yCoord="0"/>
<layer id="0" name="low"><link id="0" originNodeId="0" destinationNodeId="1" {LINK}/></layer>
<layer id="1" name="high road"><link id="0" originNodeId="1" destinationNodeId="0" {LINK}/></layer>
<srg id="0"><link layerId="0" linkId="0"/></srg></network>"""
SIXTH = f"""<network version="6" name="New">
<node id="2" name="A" xCoord="0" yCoord="0"/><node id="3" name="B" xCoord="0" yCoord="0"/>
<node id="4" name="C" xCoord="0" yCoord="0" isUp="true"/>
<layer id="1" name="WDM" isDefaultLayer="false" linkCapacityUnitsName="slots" demandTrafficUnitsName="Gbps">
<link id="5" originNodeId="2" destinationNodeId="3" {LINK}/><link id="6" originNodeId="3" destinationNodeId="4" {LINK}/>
<demand id="7" ingressNodeId="2" egressNodeId="4" offeredTraffic="100"/>
<demand id="8" ingressNodeId="2" egressNodeId="3" offeredTraffic="300"/>
<sourceRouting><route id="9" demandId="7" currentCarriedTrafficIfNotFailing="100"
 currentLinksAndResourcesOccupationIfNotFailing="4 4" currentPath="5 6"/></sourceRouting></layer>
<layer id="10" name="IP" isDefaultLayer="true" linkCapacityUnitsName="Gbps" demandTrafficUnitsName="Mbps">
<link id="11" name="core" originNodeId="2" destinationNodeId="4" {LINK}><tag value="gold"/></link>
<link id="12" originNodeId="2" destinationNodeId="3" {LINK} isUp="false"/>
<demand id="13" ingressNodeId="2" egressNodeId="4" offeredTraffic="500" intendedRecoveryType="PROTECTION_REVERT"
 maximumAcceptableE2EWorstCaseLatencyInMs="5.0"></demand>
<multicastDemand id="14" ingressNodeId="2" egressNodeIds="3 4" offeredTraffic="1000"
 maximumAcceptableE2EWorstCaseLatencyInMs="-1.0"/></layer>
<srg id="15" name="duct" nodes="" links="6"/><srg id="16" nodes="3" links=""/>
<layerCouplingDemand lowerLayerDemandId="7" upperLayerLinkId="11"/></network>"""


def test_version_1_refers_by_position(save):
    instance, notes = read_with_notes(save("x.n2p", FIRST))
    assert (instance.name, instance.link_model) == ("Old", "directed")
    assert instance.nodes[0] == planner.Node("A", 1, 2, attributes={"level": "core"})
    assert instance.links == (planner.Link("0", "A", "B", 10, delay=1.5, srlgs=["SRG 0"], length=300, metric=7),)
    assert instance.demands == (planner.Demand("0", "A", "B", 2.5),)
    assert notes == "Read x.n2p as a design of Net2Plan: 2 nodes, 1 link and 1 demand."


def test_a_traffic_matrix_takes_the_place_of_the_design_s_demands(save):
    instance, _ = read_with_notes(save("m.n2p", MATRIX), save("x.n2p", SIXTH), layer="WDM")
    assert fields(instance.demands, "source", "target", "bandwidth") == [("B", "A", 4)]


def test_version_3_numbers_each_layer_by_itself_and_has_no_default(save):
    file = save("x.n2p", THIRD)
    assert "Give --layer low or --layer 'high road'." in refusal(file)
    assert "there is no layer 'mid'" in refusal(file, layer="mid")
    low, notes = read_with_notes(file, layer="LOW")
    high, _ = read_with_notes(file, layer="1")
    assert fields([*low.links, *high.links], "source", "srlgs") == [("A (0)", ("SRG 0",)), ("A (1)", ())]
    assert low.nodes[0].lon is None
    assert "no longitudes" in notes


def test_the_default_layer_has_the_risks_of_the_layer_under_it(save):
    instance, notes = read_with_notes(save("x.n2p", SIXTH))
    assert instance.unit == "Gbps"
    assert fields(instance.links, "id", "srlgs", "attributes") == [("core", ("SRG 16", "duct"), {"tags": "gold"})]
    assert fields(instance.demands, "bandwidth", "max_delay", "protection", "target", "targets") == [
        (Decimal("0.5"), 5, "link", "C", ()),
        (1, None, None, "B", ("C",)),
    ]
    assert "--layer WDM or --layer IP" in notes
    assert "left out: '12'" in notes


def test_traffic_is_counted_as_what_it_takes_of_a_link(save):
    instance, notes = read_with_notes(save("x.n2p", SIXTH), layer="WDM")
    assert (instance.unit, [demand.bandwidth for demand in instance.demands]) == ("slots", [4, 12])
    assert "not in the unit of capacity" in notes
    assert "routes, backups and forwarding rules are not used" in notes
    unrouted = SIXTH.replace('IfNotFailing="100"', 'IfNotFailing="0"')
    assert "x.n2p:6: the layer counts traffic and capacity in" in refusal(save("x.n2p", unrouted), layer="WDM")


def test_a_node_that_is_down_takes_its_links_with_it(save):
    instance, _ = read_with_notes(save("x.n2p", SIXTH.replace('isUp="true"', 'isUp="false"')), layer="WDM")
    assert fields(instance.links, "id") == [("5",)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('version="6"', 'version="7"', "version '7'"),
        ("></demand>", '><serviceChainResourceTypeOfSequence type="NAT"/></demand>', "service chain"),
        ('egressNodeIds="3 4"', 'egressNodeIds="3 99"', "no node has the id '99'"),
        ('<node id="3"', '<node id="2"', "node id '2' is used twice"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(save, old, new, message):
    assert message in refusal(save("x.n2p", SIXTH.replace(old, new)))


def test_public_designs_have_what_their_names_say(data):
    for name, counts in {
        "NSFNet_N14_E42_complete": (14, 42, 182),
        "abilene_N12_E30_withTraffic": (12, 30, 132),
    }.items():
        instance, _ = read_with_notes(data / "net2plan" / f"{name}.n2p")
        assert (len(instance.nodes), len(instance.links), len(instance.demands)) == counts
    optical, _ = read_with_notes(data / "net2plan" / "example7nodes_ipOverWDM.n2p")
    packets, _ = read_with_notes(data / "net2plan" / "example7nodes_ipOverWDM.n2p", layer="IP")
    assert [demand.bandwidth for demand in optical.demands] == [1] * len(packets.links)
    assert all(link.srlgs and link.metric == 1 for link in packets.links)
