"""One batch of work, as it is sent to a worker and kept for a resume."""

import gc
import hashlib
import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.errors import InputError, SimulationError
from cosim.kernel.compiled import Array
from cosim.kernel.members import Members
from cosim.results.files import write_whole
from cosim.results.summary import flatten
from cosim.scenario.scenario import Scenario
from cosim.simulation import Simulation
from cosim.studies.batches.parcel import Parcel
from cosim.uncertainty.values import realised

Values = dict[str, Array]
"""Arrays whose last axis is the member."""
Measure = Callable[[Scenario, Members], Values]
"""What is done with a batch. It must pickle, and its `repr` must tell it from any other: use a frozen dataclass."""


@dataclass(frozen=True)
class Totals:
    """Run to the end, and give the figures of the summary by dotted key."""

    def __call__(self, scenario: Scenario, members: Members) -> Values:
        with Simulation(scenario, members) as simulation:
            return dict(flatten(simulation.run().figures()))


@dataclass(frozen=True)
class Fault:
    """A batch gave no values. `lost` says that its worker died, which may be no fault of the batch."""

    message: str
    lost: bool = False


@dataclass(frozen=True)
class Job:
    members: Members
    measure: Measure

    def __call__(self, parcel: Parcel) -> Values | Fault:
        scenario = parcel.open()
        try:
            scenario, members = realised(scenario, self.members)
        except InputError as error:
            return Fault(f"its draw is not a valid scenario: {error}")
        try:
            return self.measure(scenario, members)
        except SimulationError as error:
            return Fault(str(error))
        finally:
            # A simulation's parts refer to each other. They are too few to prompt a collection, but hold tens of MB.
            gc.collect(1)


class Journal:
    """Finished batches, a file each, named by what was asked. A study resumes by asking the same again."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    def read(self, parcel: Parcel, job: Job) -> Values | None:
        if self.folder is None:
            return None
        try:
            with np.load(self.folder / _name(parcel, job)) as saved:
                return {key: saved[f"arr_{place}"] for place, key in enumerate(saved["keys"].tolist())}
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):  # not done, or damaged since: do it again
            return None

    def write(self, parcel: Parcel, job: Job, values: Values) -> None:
        if self.folder is not None:
            content = io.BytesIO()
            np.savez(content, *values.values(), keys=np.array(list(values)))
            write_whole(self.folder / _name(parcel, job), content.getvalue())


def _name(parcel: Parcel, job: Job) -> str:
    members = job.members
    asked = hashlib.sha256(json.dumps([parcel.digest, repr(job.measure), members.seed, *members.values]).encode())
    for each in (members.draws, *members.values.values()):
        asked.update(np.ascontiguousarray(each).tobytes())
    return f"batch-{asked.hexdigest()[:32]}.npz"
