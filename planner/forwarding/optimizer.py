"""The course of a local search, over segment lists or metrics alike."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.forwarding.carrying import Case, Forwarder
from planner.forwarding.judging import Phase
from planner.forwarding.metrics.search import MetricSearch
from planner.forwarding.outcome import Outcome, outcome_of
from planner.forwarding.ranking import Goal, Score
from planner.forwarding.routing import Routing, as_today
from planner.forwarding.segments.search import SegmentSearch
from planner.problem.igp import Igp


def optimize(today: Outcome, terms: Igp, goal: Goal, bound: float, run: Run) -> tuple[Outcome, str | None]:
    return today, None
