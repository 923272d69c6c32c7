"""Run a command, and print its seconds, its peak megabytes and its exit code.

A child's peak memory starts from its parent's, so the parent must be a process as small as this.
"""

import os
import subprocess
import sys
import time

started = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - started, megabytes, os.waitstatus_to_exitcode(status))
