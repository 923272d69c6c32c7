"""Place the LSPs of a model file with pyNTM, and print the seconds and each LSP's interfaces as JSON.

It runs in an environment of its own, which has pyNTM and not the planner.
"""

import json
import sys
import time
from contextlib import redirect_stdout
from io import StringIO

from pyNTM import Model


class FixedSizes(Model):
    def _optimize_parallel_lsp_group_res_bw(self, *_: object) -> None:
        """Where one LSP between two nodes fails, pyNTM would resize the others to their traffic. Ours are fixed."""


with redirect_stdout(StringIO()):
    model = FixedSizes.load_model_file(sys.argv[1])
    started = time.perf_counter()
    model.update_simulation()
    seconds = time.perf_counter() - started
routed = [lsp for lsp in model.rsvp_lsp_objects if lsp.path != "Unrouted"]
paths = {lsp.lsp_name: [[one.name, one.remote_node_object.name] for one in lsp.path["interfaces"]] for lsp in routed}
json.dump({"seconds": seconds, "paths": paths}, sys.stdout)
