"""The tuning of `schedule`. None of it bears on whether an answer is true."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FittingParameters:
    """For the search that places every demand. A *round* is one slice of each negotiation."""

    rounds_before_model: int = 60  # of negotiation, before ``auto`` turns to the exact model
    small_model: int = 300_000  # the most terms with which ``auto`` does so
    model_share: float = 0.6  # of the time that is left, which the model then gets
    first_cut_search: int = 8  # the sweep after which the prices are first searched for a cut
    cut_search_growth: int = 4  # each further search comes after this many times as many sweeps
    parallel_cells: int = 2_000_000  # with more cells, memory is better spent on one negotiation than on one a core
    alone_share: float = 0.25  # of the time that is left, for the exact search for one demand alone
    greedy_overtime: float = 0.2  # the seconds that earliest fit may take past the time limit


@dataclass(frozen=True)
class ModelParameters:
    """For an objective that goes to the exact model."""

    auto_share: float = 0.7  # of the time that is left, once negotiation has stalled
    mip_share: float = 0.9  # of the time, for a floating-point solver; the rest is for exact proofs
    most_shares: int = 4  # a priority gets at least one in so many parts of the time that is left


@dataclass(frozen=True)
class AdmissionParameters:
    """For the search that admits the most. It negotiates in *cycles*, whose price steps shrink stage by stage."""

    typical_worth: float = 30.0  # the dearest route that a demand of the median density takes rather than wait
    most_density: float = 1e3  # as a multiple of the median
    priority_worth: float = 1000.0  # the factor between the lowest priority's worth and the highest's
    stages: int = 8
    last_step: float = 0.1
    idle_reroutes: float = 0.05
    stage_growth: float = 1.5  # each cycle has this many times as many sweeps a stage as the one before
    growing_cycles: int = 14
    quick_cycles: int = 3  # before the exact model, and for the best part of a batch that does not fit
    first_overtime: float = 0.25  # the seconds past the time limit, for the first placement with no overload
    later_overtime: float = 0.1  # and for each later one


@dataclass(frozen=True)
class MakespanParameters:
    """For the search for the earliest finish, which tries one target after another."""

    first_reach: float = 0.5  # the share of the way from the finish to its bound; halved after each miss
    first_sweeps: int = 30  # for one target
    sweep_growth: float = 1.5  # after each miss
    most_sweeps: int = 1 << 20
    last_step: float = 0.3
    demands_searched_alone: int = 3  # after a miss, for a bound
    rounds_a_miss: int = 5  # what the search for bounds counts as


FITTING = FittingParameters()
MODEL = ModelParameters()
ADMISSION = AdmissionParameters()
MAKESPAN = MakespanParameters()
