"""`deploy`: a plan as hop lists, as segment lists, or as the configuration of its routers."""

from collections.abc import Sequence
from typing import Literal

from msgspec.structs import replace

from planner.checking.checker import check, optics_of
from planner.deployment.context import Context
from planner.deployment.explicit_lists import explicit_lists
from planner.deployment.igp_lists import igp_lists
from planner.deployment.inventory import Inventory
from planner.deployment.listing import Listing
from planner.deployment.notes import frr_notes, list_notes, names, plan_notes, segment_notes
from planner.deployment.policies import Deployment, MetricChange, Omission, Policy
from planner.deployment.safe_text import comment_lines, inert
from planner.deployment.tables import lists_csv
from planner.deployment.templates import Template, frr_template
from planner.deployment.topology import given_metrics
from planner.engine.options import MAX_SEGMENTS
from planner.formats.files import PathLike, read_text
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.field_rules import to_count, to_name
from planner.problem.instance import Instance
from planner.problem.plan import Plan

_FORMATS = ("hops", "segments", "frr")
_MOST_FRR_LABELS = 16  # FRR's MPLS_MAX_LABELS


def deploy(
    instance: Instance,
    plan: Plan,
    *,
    format: Literal["hops", "segments", "frr"] = "segments",
    template: PathLike | None = None,
    max_segments: int | None = None,
    period: str | None = None,
    node: str | None = None,
) -> Deployment:
    """Check a plan, and turn it into what routers take.

    An explicit route gets the fewest segments that keep all its traffic on exactly that path, under the links'
    metrics. A plan under IGP routing keeps its own lists, and its hop lists are the equal-cost paths.

    Args:
        instance: The instance that the plan was made for.
        plan: A plan of `solve`, `expand` or `igp`.
        format: ``hops`` for hop lists, ``segments`` for segment lists, or ``frr`` for FRR's configuration of those.
        template: The file of a Jinja template that writes the hop lists or segment lists.
        max_segments: A list with more is marked and named, and written all the same. None is the plan's limit, else
            the instance's, and else 3.
        period: The one period to write. A configuration needs it if the lists change between periods.
        node: The one head-end to write.

    Returns:
        The lists, the metrics that change, what is left out, and all of it as `text`. Read its `notes`.

    Raises:
        InputError: If the plan is false or is one of lightpaths or time slots, if the template fails, or if an address
            or a label that is needed is not valid.

    >>> from planner import Plan, Route, read
    >>> routes = (Route("video", ("AC", "CB")), Route("backup", ("AB",)), Route("office", ("AB",)))
    >>> video, *_ = deploy(read("example:triangle"), Plan(status="feasible", routes=routes)).policies
    >>> [segment.node for segment in video.candidates[0].segments]
    ['C', 'B']
    """
    notes: list[str] = []
    layout = _layout(format, template, notes)
    limit = _limit(instance, plan, max_segments)
    period = _known("period", period, instance.periods)
    node = _known("node", node, [known.id for known in instance.nodes])
    _require_deployable(instance, plan)

    as_hops = format == "hops"
    make_lists = igp_lists if plan.follows_igp else explicit_lists
    listing = make_lists(instance, plan, period, node, as_hops=as_hops)
    policies = tuple(_held_against(policy, limit) for policy in listing.policies)
    deployment = Deployment(policies, _metric_changes(instance, plan, node), tuple(listing.left_out), limit)
    if format == "frr":
        deployment = _within_label_stack(deployment)

    notes += [*plan_notes(plan), *list_notes(deployment, listing.unsteered)]
    if not as_hops:
        notes += segment_notes(instance, deployment)
    elif max_segments is not None:
        notes.append("Hop lists have no segments, so --max-segments is not used.")
    if format == "frr":
        notes += frr_notes(deployment)
    deployment = replace(deployment, notes=tuple(notes))
    if layout is None:
        return replace(deployment, text=lists_csv(deployment, as_hops=as_hops))
    return _configured(deployment, layout, instance, listing, period)


def _layout(format: str, template: PathLike | None, notes: list[str]) -> Template | None:
    """Return the template that writes the text, or None for CSV."""
    if format not in _FORMATS:
        raise InputError(f"the format is {quoted(format)}. Use hops, segments or frr.")
    if template is None:
        return frr_template() if format == "frr" else None
    if format == "frr":
        raise InputError("--format frr is a template itself. Leave out that or --template.")
    return Template(read_text(template, notes.append), str(template))


def _limit(instance: Instance, plan: Plan, max_segments: int | None) -> int:
    if max_segments is None:
        stated = (terms.max_segments for terms in (plan.igp, instance.segment_limits) if terms)
        return next(filter(None, stated), MAX_SEGMENTS)
    limit = to_count(max_segments, "--max-segments")
    if not limit:
        raise InputError("--max-segments is 0, but every list has a segment. Use 1 or more.")
    return limit


def _known(noun: str, given: str | None, known: Sequence[str]) -> str | None:
    """Return the name that an option gives, or refuse it if the instance has no such node or period."""
    name = None if given is None else to_name(given, f"--{noun}")
    if name is None or name in known:
        return name
    if not known:
        raise InputError(f"the instance has no {noun}s. Leave out --{noun}.")
    remedy = suggestion(name, known) or f" Use one of {names(known)}."
    raise InputError(f"there is no {noun} {quoted(name)}.{remedy}")


def _require_deployable(instance: Instance, plan: Plan) -> None:
    remedy = "Give a plan of solve, expand or igp."
    if optics_of(plan):
        raise InputError(f"the plan's routes are lightpaths, which routers do not set up. {remedy}")
    if plan.request is not None or plan.horizon is not None or any(route.start is not None for route in plan.routes):
        raise InputError(f"the plan's routes hold only in some time slots, which no list can say. {remedy}")
    verdict = check(instance, plan)
    if not verdict:
        raise InputError(f"the plan is not true of this instance. {verdict.errors[0]}")


def _held_against(policy: Policy, limit: int) -> Policy:
    candidates = (replace(candidate, too_long=len(candidate.segments) > limit) for candidate in policy.candidates)
    return replace(policy, candidates=tuple(candidates))


def _metric_changes(instance: Instance, plan: Plan, node: str | None) -> tuple[MetricChange, ...]:
    new = plan.metrics or {}
    old = given_metrics((link for link in instance.links if link.id in new), instance.link_model)
    return tuple(MetricChange(*arc, metric, new[arc.link]) for arc, metric in old if node in (None, arc.source))


def _within_label_stack(deployment: Deployment) -> Deployment:
    """Return the deployment without the policies that have a list which FRR cannot push."""
    reason = f"a list of it has more than the {_MOST_FRR_LABELS} labels that FRR can push"
    kept = []
    left_out = list(deployment.left_out)
    for policy in deployment.policies:
        if all(len(candidate.segments) <= _MOST_FRR_LABELS for candidate in policy.candidates):
            kept.append(policy)
        else:
            left_out.append(Omission(policy.demand, policy.source, policy.target, reason))
    return replace(deployment, policies=tuple(kept), left_out=tuple(left_out))


def _configured(
    deployment: Deployment, layout: Template, instance: Instance, listing: Listing, period: str | None
) -> Deployment:
    """Return the deployment with the template's text, and with notes on the placeholders in that."""
    if changing := [policy.demand for policy in deployment.policies if policy.periods]:
        problem = f"the lists of {quoted(changing[0])} change between periods, and a configuration holds one"
        raise InputError(f"{problem}. Give --period with one of {names(instance.periods)}.")
    inventory = Inventory(instance)
    context = {
        "routers": Context(instance, listing.demands, inventory).routers(deployment),
        "period": inert(period) if period else "",
        "unit": inert(instance.unit) if instance.unit else "",
        "max_segments": deployment.max_segments,
        "notes": comment_lines(deployment.notes),
    }
    text = layout.render(context)
    # Only running the template shows which placeholders it uses. It is then run again, to say so in its text.
    if missing := tuple(inventory.notes()):
        deployment = replace(deployment, notes=missing + deployment.notes)
        text = layout.render(context | {"notes": comment_lines(deployment.notes)})
    return replace(deployment, text=text)
