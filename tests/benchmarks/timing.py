"""What the benchmarks share. Each is a module whose `measure()` yields rows; see docs/benchmarks.md."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PEERS = Path(__file__).parent / "peers"
MICROGRIDS = ["microgrids==0.3.1", "pandas"]
MOSAIK = ["mosaik==3.6.0"]
PYPSA = ["pypsa==1.4.0", "highspy"]
VESSIM = ["vessim==0.16.0"]


@dataclass(frozen=True)
class Row:
    work: str
    against: str
    ours_s: float
    theirs_s: float
    target: str

    def __str__(self):
        ratio = self.theirs_s / self.ours_s
        verdict = f"{float(f'{max(ratio, 1 / ratio):.3g}'):,g} times {'faster' if ratio >= 1 else 'slower'}"
        cells = self.work, self.against, time_text(self.ours_s), time_text(self.theirs_s), verdict, self.judged()
        return f"| {' | '.join(cells)} |"

    def judged(self):
        """The target, and whether it was met if it is a ratio."""
        if not (stated := re.fullmatch(r"(?:at most )?([\d.]+) times (faster|slower)", self.target)):
            return self.target
        least = float(stated[1]) if stated[2] == "faster" else 1 / float(stated[1])
        return judged(self.target, self.theirs_s / self.ours_s >= least)


def judged(target, met):
    return f"{target}: {'met' if met else '**missed**'}"


def time_text(seconds):
    if seconds < 1e-4:
        return f"{seconds * 1e6:.3g} µs"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def alone(work, figure, target=""):
    """A row without a peer."""
    return f"| {work} | | {figure} | | | {target} |"


class SelfTimed:
    """Work that leaves its set-up out of its time. Calling it gives a mapping with `seconds`."""


def side_by_side(*works, repeats=5, timer=time.process_time):
    """The least time of each, warm, taking turns so that a busy machine slows all alike."""
    best = [float("inf")] * len(works)
    for turn in range(repeats + 1):
        for index, work in enumerate(works):
            started = timer()
            outcome = work()
            seconds = outcome["seconds"] if isinstance(work, SelfTimed) else timer() - started
            best[index] = min(best[index], seconds) if turn else best[index]
    return best


@contextmanager
def one_core():
    """For this process and those that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def peak_megabytes():
    """Of this process. getrusage would report the parent's peak, if that was higher."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


class Peer(SelfTimed):
    """A script of `peers/`, running in an environment of its own. Calling it lets it take one turn."""

    def __init__(self, requirements, script, *arguments):
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        command = [_environment(requirements), PEERS / script, *map(str, arguments)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
        self._process = subprocess.Popen(command, text=True, bufsize=1, **pipes)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self._process.communicate()
        self._errors.close()

    def __call__(self):
        print(file=self._process.stdin)
        for line in self._process.stdout:
            if line.startswith("outcome "):
                return json.loads(line.removeprefix("outcome "))
        self._errors.seek(0)
        raise RuntimeError(f"{self._process.args[1]} failed:\n{self._errors.read()}")


def _environment(requirements):
    """The Python of an environment with these packages, which is kept for the next time."""
    folder = Path(tempfile.gettempdir()) / f"cosim-peer-{'-'.join(requirements).replace('=', '')}"
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *requirements], check=True)
        (folder / "ready").touch()
    return python
