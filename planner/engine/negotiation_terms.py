"""What an objective, or any other caller, tells a negotiation."""

from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Floats, Ints


class NegotiationTerms(NamedTuple):
    """Who takes part in a negotiation, and between which bounds the lengths move."""

    members: Ints
    rate: float = 1.0  # turns an objective's price, which is a value for each unit of bandwidth, into a length
    floor: Floats | None = None  # by arc: its length with no price; by default 1
    ceiling: float = np.inf  # of an arc's length
    worth: Floats | None = None  # by demand: the dearest route that it takes rather than stay out
    widest: Ints | None = None  # by arc: the largest demand that may take it; by default its capacity
    is_strict: bool = False  # whether a counted resource that is full is closed, and not only dear
