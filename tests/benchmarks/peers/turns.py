"""A peer's side of `timing.Peer`."""

import json
import sys
import time
from contextlib import redirect_stdout


def timed(work, timer=time.process_time):
    """The seconds that it took, and what it gave."""
    started = timer()
    answer = work()
    return timer() - started, answer


def take_turns(turn):
    """For each line of input, call `turn` and print its mapping of `seconds` and answers as one line of JSON."""
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            outcome = turn()
        print(f"\noutcome {json.dumps(outcome)}", flush=True)  # a solver may print too
