"""An offline network planner: one route for each demand within capacity, or a proof that none exists.

>>> import planner
>>> instance = planner.read("example:triangle")
>>> plan = planner.solve(instance)
>>> plan.status, planner.check(instance, plan).valid
('feasible', True)

The names in ``__all__`` are the public interface. Subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.checking.checker import Check, check
    from planner.deployment.deploying import deploy
    from planner.expansion.expander import expand
    from planner.experiments.batch import batch
    from planner.experiments.comparison import Comparison, compare
    from planner.experiments.generation import generate
    from planner.experiments.traffic import with_traffic
    from planner.formats.plans import read_plan, write_plan
    from planner.formats.reading import read
    from planner.formats.writing import write
    from planner.islands.hierarchy import Hierarchy, find_islands
    from planner.optical.dynamic import Lightpaths
    from planner.optical.rwa import rwa
    from planner.problem.errors import InputError, InputNote
    from planner.problem.instance import Instance, Network
    from planner.problem.plan import Certificate, Plan, Rejection, Route
    from planner.problem.records import Demand, Link, Node
    from planner.problem.upgrades import upgraded
    from planner.problem.vpns import Site, Vpn
    from planner.report.page import write_report
    from planner.routing.export import write_model
    from planner.routing.igp_planning import igp
    from planner.routing.single_route import route
    from planner.routing.solving import diagnose, solve
    from planner.scheduling.calendar import Calendar
    from planner.scheduling.reserving import reserve
    from planner.scheduling.scheduler import schedule
    from planner.simulation.study import simulate
    from planner.simulation.testbed import testbed
    from planner.survivability.failures import failures

__all__ = [
    "Calendar",
    "Certificate",
    "Check",
    "Comparison",
    "Demand",
    "Hierarchy",
    "InputError",
    "InputNote",
    "Instance",
    "Lightpaths",
    "Link",
    "Network",
    "Node",
    "Plan",
    "Rejection",
    "Route",
    "Site",
    "Vpn",
    "batch",
    "check",
    "compare",
    "deploy",
    "diagnose",
    "expand",
    "failures",
    "find_islands",
    "generate",
    "igp",
    "read",
    "read_plan",
    "reserve",
    "route",
    "rwa",
    "schedule",
    "simulate",
    "solve",
    "testbed",
    "upgraded",
    "with_traffic",
    "write",
    "write_model",
    "write_plan",
    "write_report",
]

# Names are imported on first use, because Numba alone takes longer to import than `--help` may take.
_MODULES = {
    "checking.checker": ("Check", "check"),
    "deployment.deploying": ("deploy",),
    "expansion.expander": ("expand",),
    "formats.plans": ("read_plan", "write_plan"),
    "formats.reading": ("read",),
    "formats.writing": ("write",),
    "routing.igp_planning": ("igp",),
    "islands.hierarchy": ("Hierarchy", "find_islands"),
    "optical.dynamic": ("Lightpaths",),
    "optical.rwa": ("rwa",),
    "problem.errors": ("InputError", "InputNote"),
    "experiments.generation": ("generate",),
    "problem.instance": ("Instance", "Network"),
    "problem.plan": ("Certificate", "Plan", "Rejection", "Route"),
    "problem.records": ("Demand", "Link", "Node"),
    "problem.vpns": ("Site", "Vpn"),
    "problem.upgrades": ("upgraded",),
    "scheduling.reserving": ("reserve",),
    "scheduling.scheduler": ("schedule",),
    "routing.single_route": ("route",),
    "survivability.failures": ("failures",),
    "experiments.batch": ("batch",),
    "report.page": ("write_report",),
    "experiments.traffic": ("with_traffic",),
    "simulation.study": ("simulate",),
    "simulation.testbed": ("testbed",),
    "routing.solving": ("diagnose", "solve"),
    "scheduling.calendar": ("Calendar",),
    "experiments.comparison": ("Comparison", "compare"),
    "routing.export": ("write_model",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"planner.{module}"), name)
        raise AttributeError(f"module 'planner' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
