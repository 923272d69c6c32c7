"""Do an objective's value, bound, gap and `optimal` agree with what the checker has found for itself?"""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import NamedTuple

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, fields_of
from planner.problem.bound_proofs import BoundProof
from planner.problem.numbers import Number, plain
from planner.problem.plan import Objective

ROUNDED = Fraction(1, 10**9)  # how far off, relatively, a quotient may be written

_GAP_TOLERANCE = 1e-6
_DIGITS = 15  # of a bound in a message


class Quality(NamedTuple):
    """What the checker knows of an objective.

    Attributes:
        value: What the plan's routes give.
        is_maximized: Whether more is better.
        limit: No plan is better than this. None if no such value is known.
        rival: Some plan reaches this. None if none is known.
        rounding: The share by which a number in the plan may be off.
        shown_by: Works out the limit that a proof shows. It raises FalseClaim if the proof is malformed, and
            Unconfirmed if it is of a kind that says nothing here. None if no proof does.
        is_proven: Whether `limit` took a proof or a count, so that it is worth telling where a bound goes beyond it.
    """

    value: Fraction
    is_maximized: bool = False
    limit: Fraction | None = Fraction(0)
    rival: Fraction | None = None
    rounding: Fraction = Fraction(0)
    shown_by: Callable[[BoundProof], Fraction] | None = None
    is_proven: bool = False

    def is_better(self, first: Fraction, second: Fraction) -> bool:
        """Return whether `first` beats `second` by more than the rounding."""
        if first == second:
            return False
        lead = first - second if self.is_maximized else second - first
        return lead > self.rounding * max(abs(first), abs(second))

    def require_value(self, claimed: Number) -> None:
        """Raise FalseClaim unless `claimed` is the value."""
        if self.is_better(Fraction(claimed), self.value) or self.is_better(self.value, Fraction(claimed)):
            raise FalseClaim(f"the value is {claimed}, but the routes give {_shown(self.value)}.")

    def require_bound(self, claimed: Number) -> None:
        """Raise FalseClaim if a known plan beats the bound, and Unconfirmed unless it follows from `limit`."""
        if self.is_better(self.value, Fraction(claimed)):
            raise FalseClaim(f"the bound is {claimed}, but the plan itself does better.")
        if self.rival is not None and self.is_better(self.rival, Fraction(claimed)):
            raise FalseClaim(f"the bound is {claimed}, but another answer gives {_shown(self.rival)}.")
        if self.limit is None or self.is_better(self.limit, Fraction(claimed)):
            raise unproven(self.limit if self.is_proven else None, is_upper=self.is_maximized)


def unproven(confirmed: Fraction | None, *, is_upper: bool) -> Unconfirmed:
    """Return the doubt about a bound of which nothing is confirmed, or only a looser one."""
    if confirmed is None:
        return Unconfirmed("it rests on the word of the method.")
    looser = Context(_DIGITS, ROUND_CEILING if is_upper else ROUND_FLOOR).divide(*confirmed.as_integer_ratio())
    return Unconfirmed(f"a bound of {plain(looser)} is confirmed. Beyond that, it rests on the word of the method.")


def examine_quality(claims: Claims, objective: Objective, quality: Quality) -> Quality:
    """Examine an objective that has a value. Returns `quality` with the limit that its proof shows."""
    with claims.examining("The objective", "objective.name", "objective.value"):
        quality.require_value(objective.value or 0)
    if objective.proof is not None and claims.thorough:
        quality = _with_proof(claims, objective.proof, quality)
    if objective.certified_bound is not None:
        with claims.examining("The objective's certified bound", "objective.certified_bound"):
            quality.require_bound(objective.certified_bound)
    with claims.examining("The objective's bound", "objective.bound", "objective.optimal"):
        if objective.optimal:
            _require_met(objective.bound, quality)
        if objective.bound is not None:
            quality.require_bound(objective.bound)
    if objective.gap is not None and objective.bound is not None:
        with claims.examining("The objective's gap", "objective.gap"):
            _require_gap(objective, objective.gap)
    return quality


def examine_no_value(claims: Claims, objective: Objective) -> None:
    """Examine an objective that has no value. Its name then only says what was sought."""
    errors = ["The objective is called optimal, but has no value."] if objective.optimal else []
    claims.examine(["objective.name", "objective.optimal"], errors)


def _with_proof(claims: Claims, proof: BoundProof, quality: Quality) -> Quality:
    """Examine a proof. Returns `quality` with the limit that the proof shows, if that is tighter."""
    if quality.shown_by is None:
        return quality
    with claims.examining("The objective's proof", *fields_of("objective.proof", proof)):
        shown = quality.shown_by(proof)
        if quality.limit is None or quality.is_better(quality.limit, shown):
            return quality._replace(limit=shown, is_proven=True)
    return quality


def _require_met(bound: Number | None, quality: Quality) -> None:
    """Raise FalseClaim unless the value meets the plan's bound, or without one the checker's own limit."""
    if bound is None:
        if quality.value != quality.limit:
            raise FalseClaim("the plan is called optimal, but has no bound.")
    elif quality.is_better(Fraction(bound), quality.value):
        raise FalseClaim(f"the plan is called optimal, but its bound is {bound}.")


def _require_gap(objective: Objective, claimed: float) -> None:
    """Raise FalseClaim or Unconfirmed unless `claimed` is the gap. With priorities, that is the widest of theirs."""
    if not 0 <= claimed <= 1:
        raise FalseClaim(f"it is {claimed}, which is not a share from 0 to 1.")
    if objective.tiers:
        actual = max(_gap(tier.value, tier.bound) for tier in objective.tiers)
    else:
        actual = _gap(objective.value or 0, objective.bound or 0)
    if abs(claimed - actual) > _GAP_TOLERANCE:
        raise Unconfirmed(f"it is {claimed}, but the value and the bound give {actual:.6g}.")


def _gap(value: Number, bound: Number) -> float:
    """Return the difference between a value and its bound, as a share of the larger of the two."""
    larger = max(abs(Fraction(value)), abs(Fraction(bound)))
    if not larger:
        return 0.0
    return float(abs(Fraction(value) - Fraction(bound)) / larger)


def _shown(number: Fraction) -> str:
    return str(number.numerator) if number.denominator == 1 else f"{float(number):.15g}"
