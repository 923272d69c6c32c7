"""Simulate a model file with pyNTM, without its LSPs, and print each interface's traffic as JSON.

It does so with nothing down, and then with each circuit down. It runs in an environment that has pyNTM and not the
planner. If pyNTM refuses the model, it prints null. With ``--rsvp`` after the file, every interface has RSVP on.
"""

import json
import sys
import time
from contextlib import redirect_stdout
from io import StringIO

from pyNTM import Model, ModelException


def simulated(model: Model) -> dict[str, object]:
    started = time.perf_counter()
    model.update_simulation()
    seconds = time.perf_counter() - started
    interfaces = [
        {"node": one.node_object.name, "name": one.name, "traffic": None if one.failed else one.traffic}
        for one in model.interface_objects
    ]
    return {"seconds": seconds, "interfaces": interfaces}


def scenarios(file: str, rsvp_everywhere: bool) -> list[dict[str, object]] | None:
    try:
        model = Model.load_model_file(file)
        model.rsvp_lsp_objects.clear()
        for interface in model.interface_objects:
            interface.rsvp_enabled |= rsvp_everywhere
        results = [simulated(model)]
    except ModelException:
        return None
    for name, node in [(one.interface_a.name, one.interface_a.node_object.name) for one in model.circuit_objects]:
        model.fail_interface(name, node)
        results.append(simulated(model))
        model.unfail_interface(name, node)
    return results


with redirect_stdout(StringIO()):
    answer = scenarios(sys.argv[1], "--rsvp" in sys.argv[2:])
json.dump(answer, sys.stdout)
