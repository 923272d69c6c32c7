"""The scenarios on which a local search works, as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.forwarding.carrying import Case
from planner.forwarding.network import IgpNetwork
from planner.runtime.compiled import Floats, Ints, Marks


class Cases(NamedTuple):
    """Scenarios in the order of their periods. Those with the same interfaces up share a *topology*."""

    period: Ints
    topology: Ints
    is_failure: Marks
    first: Ints  # by period: where its scenarios begin
    is_up: Marks  # by topology and interface
    utilization_per_load: Floats  # by arc


def to_cases(network: IgpNetwork, cases: Sequence[Case]) -> Cases:
    """Return the arrays of some scenarios."""
    ordered = sorted(cases, key=lambda case: case.period)
    period = np.array([case.period for case in ordered], np.int64)
    is_up, topology = np.unique([network.is_up(*case) for case in ordered], axis=0, return_inverse=True)
    return Cases(
        period=period,
        topology=topology.ravel().astype(np.int64),
        is_failure=np.array([case.failure is not None for case in ordered]),
        first=period.searchsorted(np.arange(network.period_count + 1)),
        is_up=np.ascontiguousarray(is_up),
        utilization_per_load=network.utilization_per_load,
    )
