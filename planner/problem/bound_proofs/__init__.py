"""What a plan carries so that the checker can work its bound out again. docs/bounds.md gives the formulas."""

from planner.problem.bound_proofs.admission import AdmissionPrices
from planner.problem.bound_proofs.design import DesignProof
from planner.problem.bound_proofs.prices import Prices
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.bound_proofs.wavelengths import FibrePrices
from planner.problem.certificates import Metric

BoundProof = Metric | Prices | AdmissionPrices | DesignProof | ScenarioPrices | SlotPrices | FibrePrices
