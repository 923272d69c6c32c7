"""Small calendars, and their answers by trying every path and start."""

from fractions import Fraction
from itertools import accumulate
from random import Random

from msgspec.structs import replace

from tests.oracles import simple_routes, small_instance

HORIZON = 9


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


def free(instance, key, slot, counts=lambda one: True):
    link = next(link for link in instance.links if link.id == key[0])
    start = link.target if key[1] else link.source
    taken = sum(
        link.capacity if one.bandwidth is None else one.bandwidth
        for one in link.reserved
        if one.start <= slot < one.end
        and counts(one)
        and (instance.link_model != "duplex" or one.source in (None, start))
    )
    return Fraction(max(0, link.capacity - taken))


def timed_paths(instance, demand):
    """Each simple path, as its (channel, offset) pairs, with its travel time."""
    travels = {link.id: link.delay_slots or 0 for link in instance.links}
    for route in simple_routes(instance, demand):
        *offsets, travel = accumulate((travels[key[0]] for key in route), initial=0)
        yield list(zip(route, offsets, strict=True)), travel


def cells(instance, path, start, duration):
    held = duration + (instance.guard_slots or 0)
    return [(key, slot) for key, offset in path for slot in range(start + offset, min(HORIZON, start + offset + held))]


def width(instance, path, start, duration, counts=lambda one: True):
    return min((free(instance, *cell, counts) for cell in cells(instance, path, start, duration)), default=10**6)


def options(instance, demand):
    """Each (path, start, duration, travel) that keeps the times of a steady or open-ended demand."""
    deadline = HORIZON if demand.deadline is None else demand.deadline
    first = (demand.earliest or 0) if demand.start is None else demand.start
    for path, travel in timed_paths(instance, demand):
        duration = demand.duration or deadline - first - travel
        for start in range(first, HORIZON if demand.start is None and demand.duration else first + 1):
            if duration > 0 and start + duration + travel <= deadline:
                yield path, start, duration, travel


def fitting(instance, demand):
    return [one for one in options(instance, demand) if width(instance, *one[:3]) >= demand.bandwidth]
