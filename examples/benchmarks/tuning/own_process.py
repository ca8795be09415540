"""Give a run a process of its own, whose clocks count processor time.

So it can be killed in the middle of a fit, and other work on the machine takes nothing from it.
"""

import os
import pickle
import signal
import tempfile
import time
import traceback


def in_own_process(function, limit=0):
    """Return all that `function(note)` passed to `note` before it ended or `limit` killed it."""
    with tempfile.TemporaryFile(buffering=0) as file:
        if (child := os.fork()) == 0:
            try:
                start = time.process_time()
                time.time = time.monotonic = time.perf_counter = time.process_time
                signal.setitimer(signal.ITIMER_PROF, limit)
                function(lambda x: file.write(pickle.dumps((time.process_time() - start, x))))
            except BaseException:
                traceback.print_exc()
                os._exit(1)
            os._exit(0)
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) not in (0, -signal.SIGPROF):
            raise RuntimeError("The run failed.")
        notes, end = [], file.tell()
        file.seek(0)
        while file.tell() < end:
            notes.append(pickle.load(file))
    return notes
