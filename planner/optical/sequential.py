"""Static BI-RWA and the baselines: one lightpath after another, the longest first (Frei et al., IX)."""

from collections import Counter
from functools import reduce
from operator import or_

from planner.engine.incumbent import Incumbent
from planner.engine.options import Options
from planner.engine.runner import Rounds
from planner.graph.fibres import Assignment, Lightpath
from planner.optical.policies import BiRwa, new_policy
from planner.optical.requests import Requests
from planner.optical.spectrum import Request, Spectrum


class Sequential:
    """Places the members by the policy that ``options.method`` names, and offers its plans to the incumbent.

    It counts the `routes` that it has taken and its `backtracks`.
    """

    def __init__(self, requests: Requests, incumbent: Incumbent[Assignment], options: Options, alternates: int) -> None:
        network = requests.network
        self.routes = 0
        self.backtracks = 0
        self._requests = requests
        self._incumbent = incumbent
        self._method = options.method
        self._alternates = alternates
        self._spectrum = Spectrum(network, 0)
        self._policy = new_policy(options.method, self._spectrum, alternates, options.seed)
        self.can_backtrack = isinstance(self._policy, BiRwa)
        demands = network.arrays.demands
        rows = zip(demands.source.tolist(), demands.target.tolist(), network.limits.tolist(), strict=True)
        self._request_of = [Request(source, target, tuple(limits)) for source, target, limits in rows]

    def greedy(self, wavelengths: int) -> Rounds:
        """Give each lightpath its first choice. Add wavelengths, if allowed, until one pass places all."""
        requests = self._requests
        network = requests.network
        ample = len(self._request_of) + network.highest_barred
        while True:
            yield from self._greedy_pass(wavelengths)
            left_out = requests.left_out(self._incumbent.solution or requests.empty_assignment())
            if not left_out or wavelengths > ample or network.optics.wavelengths is not None:
                return
            # Add half of the share that is missing.
            wavelengths += 1 + left_out * wavelengths // (2 * requests.routable_count)

    def backtracking(self, wavelengths: int) -> Rounds:
        """Try to place all, going back to a lightpath's next alternate whenever one that waits has no route left.

        It gives up after as many backtracks as there are members.
        """
        order = self._restart(wavelengths)
        requests = [self._request_of[lightpath] for lightpath in order]
        pairs = [(request.source, request.target) for request in requests]
        waiting = Counter(pairs)
        most_backtracks = self.backtracks + len(order)
        stack: list[list[Lightpath]] = []  # for each lightpath placed: its choice, and then those still to try
        while len(stack) < len(order):
            yield ()
            depth = len(stack)
            choices = self._policy.choices(requests[depth]) if self._routes_exist(waiting) else []
            stack.append(choices[: self._alternates])
            waiting[pairs[depth]] -= 1
            while not stack[-1]:
                stack.pop()
                waiting[pairs[len(stack)]] += 1
                if not stack or self.backtracks == most_backtracks:
                    return
                self._spectrum.release(stack[-1].pop(0))
                self.backtracks += 1
            self._spectrum.take(stack[-1][0])
            self.routes += 1
        assignment = self._requests.empty_assignment()
        for lightpath, choices in zip(order, stack, strict=True):
            assignment[lightpath] = choices[0]
        self._incumbent.offer(assignment, self._method)

    def _greedy_pass(self, wavelengths: int) -> Rounds:
        assignment = self._requests.empty_assignment()
        try:
            for lightpath in self._restart(wavelengths):
                yield ()
                choices = self._policy.choices(self._request_of[lightpath])
                if choices:
                    self._spectrum.take(choices[0])
                    assignment[lightpath] = choices[0]
                    self.routes += 1
        finally:
            self._incumbent.offer(assignment, self._method)

    def _restart(self, wavelengths: int) -> list[int]:
        """Clear the spectrum, and return the members in order. Those of equal length come at random."""
        self._spectrum.reset(wavelengths)
        hops = self._requests.hops.tolist()
        random = self._policy.random
        return sorted(self._requests.members.tolist(), key=lambda lightpath: (-hops[lightpath], random.random()))

    def _routes_exist(self, waiting: Counter[tuple[int, int]]) -> bool:
        """Return whether the ends of each waiting lightpath are joined on some wavelength: route existence."""
        layers = [self._spectrum.reached(free) for free in set(self._spectrum.free)]
        if not layers:
            return False
        reached = [reduce(or_, on_each) for on_each in zip(*layers, strict=True)]
        return all(reached[source] >> target & 1 for (source, target), count in waiting.items() if count)
