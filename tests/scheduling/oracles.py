"""Small calendars, and their answers by trying every path and start."""

from fractions import Fraction
from itertools import accumulate
from random import Random

from msgspec.structs import replace

from planner import Link
from tests.oracles import LINK_MODELS, simple_routes, small_instance

HORIZON = 9
UNLIMITED = 10**60


def small_calendar(seed, link_model, *, fractions=False):
    """Every other one has travel times, and every fifth a guard slot."""
    instance, random = small_instance(seed, link_model, 3), Random(f"calendar {seed}")
    links = []
    for link in instance.links[:7]:
        reserved = []
        for _ in range(random.randint(0, 3)):
            start, size = random.randrange(HORIZON), random.choice([None, 2, 3, 5, "2.5" if fractions else 1])
            source = random.choice([None, link.source, link.target])
            reserved.append({"start": start, "end": start + random.randint(1, 4), "bandwidth": size, "source": source})
        travel = random.choice([0, 0, 1, 2]) * (seed % 2)
        links.append(replace(link, reserved=reserved, delay_slots=travel, delay=random.randint(0, 4)))
    return replace(
        instance, network=replace(instance.network, links=links), horizon=HORIZON, guard_slots=int(seed % 5 == 0)
    )


def with_links(instance, links):
    return replace(instance, network=replace(instance.network, links=links))


def awkward_calendar(seed, size, delay):
    """A small calendar with every field in use. `size` and `delay` turn whole numbers into the ones that it holds."""
    random = Random(f"awkward {seed}")
    calendar = small_calendar(seed, random.choice(LINK_MODELS))
    links = []
    for link in calendar.links:
        reserved = [
            replace(
                one,
                end=one.start if random.random() < 0.05 else one.end,
                bandwidth=one.bandwidth and size(one.bandwidth),
                id=random.choice([None, "a", "b", "c"]),
                priority=random.choice([None, 0, 1, 2]),
                wavelength=random.choice([None, None, 0, 1]),
                probability=random.choice([None, 0, 1, 0.1 + 0.2, 1 / 3, "1e-9", "0.999999999"]),
            )
            for one in link.reserved
        ]
        links.append(replace(link, capacity=size(link.capacity), delay=delay(link.delay), reserved=reserved))
    if random.random() < 0.2:
        node = random.choice(calendar.nodes).id
        links.append(Link("loop", node, node, size(9), delay=0, delay_slots=1))
    return with_links(calendar, links)


def free(instance, key, slot, counts=lambda one: True):
    link = next(link for link in instance.links if link.id == key[0])
    start = link.target if key[1] else link.source
    taken = sum(
        Fraction(link.capacity if one.bandwidth is None else one.bandwidth)
        for one in link.reserved
        if one.start <= slot < one.end
        and counts(one)
        and (instance.link_model != "duplex" or one.source in (None, start))
    )
    return max(Fraction(0), Fraction(link.capacity) - taken)


def is_allowed(instance, demand, names):
    """Whether a path keeps the demand's filters, its hop limit, and the delay limit with its links alone."""
    links = [link for link in instance.links if link.id in names]
    return not (
        any(link.id in demand.avoid_links or {link.source, link.target} & set(demand.avoid_nodes) for link in links)
        or (demand.max_hops is not None and len(links) > demand.max_hops)
        or (demand.max_delay is not None and sum(Fraction(link.delay) for link in links) > Fraction(demand.max_delay))
    )


def nodes_along(instance, demand, route):
    nodes = [demand.source]
    for name, _ in route:
        link = next(link for link in instance.links if link.id == name)
        nodes.append(link.source if link.target == nodes[-1] else link.target)
    return nodes


def passes_waypoints(instance, demand, route):
    return [node for node in nodes_along(instance, demand, route) if node in demand.via] == list(demand.via)


def risks(instance, demand, route):
    links = [link for link in instance.links if link.id in dict(route)]
    more = {
        "link": [],
        "node": nodes_along(instance, demand, route)[1:-1],
        "srlg": [group for link in links for group in link.srlgs],
    }
    return {*links, *more[demand.protection]}


def timed_paths(instance, demand):
    """Each simple path, as its (arc, offset) pairs, with its travel time. A backup follows its path in one list."""
    travels = {link.id: link.delay_slots or 0 for link in instance.links}

    def timed(route):
        *offsets, travel = accumulate((travels[key[0]] for key in route), initial=0)
        return list(zip(route, offsets, strict=True)), travel

    routes = [route for route in simple_routes(instance, demand) if is_allowed(instance, demand, dict(route))]
    for route in routes:
        if not passes_waypoints(instance, demand, route):
            continue
        path, travel = timed(route)
        if not demand.protection:
            yield path, travel
            continue
        for other in routes:
            if not risks(instance, demand, route) & risks(instance, demand, other):
                backup, backup_travel = timed(other)
                yield path + backup, max(travel, backup_travel)


def meshed(calendar, random):
    """The calendar with risk groups and more links, each a copy of one of its own between other nodes."""
    nodes = [node.id for node in calendar.nodes]
    links = list(calendar.links)
    for number in range(min(len(nodes), 4) + 2 * (calendar.link_model == "directed")):
        source, target = random.sample(nodes, 2)
        model = random.choice(calendar.links)
        reserved = [replace(one, source=None) for one in model.reserved[:1]]
        links.append(replace(model, id=f"M{number}", source=source, target=target, reserved=reserved))
    groups = [[], [], [], ["g"], ["h"], ["g", "h"]]
    return with_links(calendar, [replace(link, srlgs=random.choice(groups)) for link in links])


def random_shape(calendar, demand, random):
    """Waypoints, protection or both. Some waypoints repeat, or are the demand's own ends."""
    nodes = [node.id for node in calendar.nodes]
    inner = [node for node in nodes if node not in (demand.source, demand.target)]
    via = random.sample(inner, min(len(inner), random.choice([1, 1, 2])))
    if random.random() < 0.2:
        via = random.choices([demand.source, demand.target, *via], k=random.randint(1, 3))
    protection = random.choice(["link", "node", "srlg"])
    return random.choice([{"via": via}, {"protection": protection}, {"via": via, "protection": protection}])


def cells(instance, path, start, duration):
    held = duration + (instance.guard_slots or 0)
    slots = ((key, slot) for key, offset in path for slot in range(start + offset, start + offset + held))
    return [(key, slot) for key, slot in slots if slot < instance.horizon]


def width(instance, path, start, duration, counts=lambda one: True):
    return min((free(instance, *cell, counts) for cell in cells(instance, path, start, duration)), default=UNLIMITED)


def last_slot(instance, demand):
    return instance.horizon if demand.deadline is None else min(instance.horizon, demand.deadline)


def options(instance, demand):
    """Each (path, start, duration, travel) that keeps the times of a steady or open-ended demand."""
    deadline = last_slot(instance, demand)
    first = (demand.earliest or 0) if demand.start is None else demand.start
    for path, travel in timed_paths(instance, demand):
        duration = demand.duration or deadline - first - travel
        for start in range(first, deadline if demand.start is None and demand.duration else first + 1):
            if duration > 0 and start + duration + travel <= deadline:
                yield path, start, duration, travel


def fitting(instance, demand):
    return [one for one in options(instance, demand) if width(instance, *one[:3]) >= Fraction(demand.bandwidth)]
