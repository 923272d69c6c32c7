"""How a proof gives a number for each capacity."""

from planner.problem.numbers import Number

# A number for each link, by its id; 0 if it is left out. A duplex link may have a pair: from its source, then from its
# target.
ByLink = dict[str, Number | tuple[Number, Number]]
