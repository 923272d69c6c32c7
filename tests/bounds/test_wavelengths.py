"""The bounds of `rwa` that `check` works out from prices of the fibres."""

from decimal import Decimal
from itertools import product
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner.cli.main import main
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.bound_proofs.wavelengths import FibrePrices
from tests.optical.test_rwa import SEEDS, most_placed, small_fibre_network
from tests.oracles import LINK_MODELS, build, with_demands, with_links
from tests.shares import quick_only

STAR = build([(f"H{leaf}", None) for leaf in "ABC"], [("AB", 1), ("BC", 1), ("CA", 1)])
ONE_LINK = build([("AB", None)], [("AB", 5)])


def doubts_about(instance, plan, **claims):
    verdict = planner.check(instance, replace(plan, objective=replace(plan.objective, **claims)))
    return verdict.errors + verdict.unconfirmed


def shown_by(instance, plan, proof):
    """The tightest bound that the checker confirms from a proof."""
    bound = plan.objective.value
    step = -1 if plan.optics.wavelengths is None else 1
    while doubts_about(instance, plan, proof=proof, bound=bound, certified_bound=None, optimal=False, gap=None):
        bound += step
        assert 0 <= bound <= 1000
    return bound


def random_prices(instance, random):
    def price():
        return random.choice([0, 0, 1, 1, 3, Decimal("0.25"), Decimal("1e-30")])

    is_duplex = instance.link_model == "duplex"
    return FibrePrices({link.id: (price(), price()) if is_duplex else price() for link in instance.links})


def without_search(instance, plan):
    """A poor plan, which leaves room for a false bound: with nothing placed, or on needlessly high wavelengths."""
    if plan.optics.wavelengths is None:
        routes = [replace(route, wavelength=4 + at, wavelengths=()) for at, route in enumerate(plan.routes)]
        value = 1 + max((route.wavelength for route in routes if route.links), default=-1)
        return replace(plan, routes=tuple(routes), objective=replace(plan.objective, value=value))
    rejected = (*plan.rejected, *(planner.Rejection(route.demand, "") for route in plan.routes))
    objective = replace(plan.objective, value=0)
    return replace(plan, status="unknown", certificate=None, routes=(), rejected=rejected, objective=objective)


@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_the_plans_own_proof_holds_and_no_prices_beat_brute_force(link_model):
    tight = 0
    for seed, wavelengths in product(SEEDS[: len(SEEDS) * 2 // 3], (None, 1)):
        instance, options = small_fibre_network(seed, link_model)
        plan = planner.rwa(instance, method="cpsat", wavelengths=wavelengths, workers=1, **dict(options))
        objective = plan.objective
        stated = objective.bound if objective.certified_bound is None else objective.certified_bound
        poor = without_search(instance, plan)
        random = Random(seed)
        proofs = [objective.proof, random_prices(instance, random), random_prices(instance, random)]
        own, *others = (shown_by(instance, poor, proof) for proof in proofs)
        if wavelengths is None:
            assert own >= stated, seed
            fewest = max(own, *others)
            assert fewest <= objective.value, seed
            if 0 < fewest <= 3:
                assert most_placed(instance, options, fewest - 1) < len(plan.routes), seed
        else:
            assert own <= stated, seed
            assert min(own, *others) >= most_placed(instance, options, wavelengths), seed
        tight += objective.proof is not None and own == objective.value
    assert tight >= len(SEEDS) / 4


@pytest.mark.parametrize(
    ("link", "set_aside", "fewest"),
    [
        ({}, (), 5),
        ({"fibres": 2}, (), 3),
        ({"fibres": 2, "lit": [0, 1, 7]}, (), 4),
        ({"fibres": 2, "lit": [0, 0, 0, 1]}, (), 4),
        ({"lit": [1, 5]}, (1, 6, 8), 8),
    ],
)
def test_a_link_needs_its_lightpaths_and_what_is_lit_or_set_aside_below_them(link, set_aside, fewest):
    instance = with_links(ONE_LINK, L0=link)
    plan = planner.rwa(instance, set_aside=set_aside, workers=1)
    assert (plan.objective.bound, plan.objective.proof) == (fewest, FibrePrices({"L0": 1}))
    assert doubts_about(instance, plan) == ()
    assert shown_by(instance, plan, FibrePrices({})) == 1
    fewer = planner.rwa(instance, wavelengths=fewest - 1, set_aside=set_aside, workers=1)
    assert fewer.objective.optimal
    assert doubts_about(instance, fewer) == ()


def test_lightpaths_beyond_the_reach_or_over_a_link_that_is_down_need_no_proof():
    line = with_links(build([("AB", None), ("BC", None)]), L0={"length": 3}, L1={"length": 3})
    line = with_demands(line, planner.Demand("near", "A", "B", 1), planner.Demand("far", "A", "C", 2))
    for options in ({"reach": 5}, {"down": ["L1"]}):
        plan = planner.rwa(line, wavelengths=4, workers=1, **options)
        assert (plan.objective.bound, plan.objective.proof) == (1, None)
        assert doubts_about(line, plan) == ()


def test_where_a_solver_shows_more_the_plan_and_the_summary_give_both_bounds(tmp_path):
    for wavelengths, bounds in ((None, (3, 2)), (2, (2, 3))):
        plan = planner.rwa(STAR, method="cpsat", wavelengths=wavelengths, workers=1)
        assert (plan.objective.bound, plan.objective.certified_bound) == bounds
        assert not [doubt for doubt in doubts_about(STAR, plan) if "certified" in doubt or "proof" in doubt]
        assert [doubt for doubt in doubts_about(STAR, plan) if doubt.startswith("The objective's bound cannot")]
    planner.write(STAR, tmp_path / "star.json")
    output = " ".join(
        CliRunner().invoke(main, ["rwa", str(tmp_path / "star.json"), "--method", "cpsat"]).output.split()
    )
    assert "3; optimal. planner check can confirm a bound of 2. That of 3 rests on a solver's search." in output


def test_a_malformed_proof_is_false_and_one_of_another_kind_shows_nothing():
    plan = planner.rwa(ONE_LINK, workers=1)
    for prices in ({"L0": -1}, {"L9": 1}, {"L0": (1, 1)}):
        assert "proof is false" in doubts_about(ONE_LINK, plan, proof=FibrePrices(prices))[0]
    assert "says nothing of wavelengths" in doubts_about(ONE_LINK, plan, proof=SlotPrices({"L0": 1}))[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::planner.InputNote")
def test_the_published_optimum_of_nsf_is_confirmed_from_the_plans_file(data, tmp_path):
    instance = planner.read(data / "rwa" / "NSF.net", data / "rwa" / "NSF.1.trf")
    for wavelengths, bound in ((None, range(22, 23)), (17, range(256, 284))):
        plan = planner.rwa(instance, wavelengths=wavelengths, method="fr-ff", workers=1)
        planner.write_plan(instance, plan, tmp_path / "plan.json")
        assert plan.objective.bound in bound
        assert doubts_about(instance, planner.read_plan(tmp_path / "plan.json")) == ()
