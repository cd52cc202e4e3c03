"""The Ouessant year in Vessim, recorded. A turn gives the time of a year, and the diesel's energy.

Its battery has no losses. It has no generator and curtails nothing, so a grid connection stands for both.
"""

import sys
import tempfile

import pandas as pd
import vessim
from loguru import logger
from turns import take_turns, timed

logger.remove()
data = pd.read_csv(sys.argv[1], skiprows=1)
data.index *= 3600


def year(recorder):
    environment = vessim.Environment("2016-01-01", step_size=3600)
    environment.add_microgrid(
        [
            vessim.Actor("town", vessim.Trace(data.Load * -1000.0)),
            vessim.Actor("solar", vessim.Trace(data.Ppv1k * 6000.0)),
        ],
        [vessim.SimpleBattery("store", 9e6, c_rate=1), vessim.GridConnection(max_import=1.8e6)],
    )
    environment.add_controller(recorder)
    return timed(lambda: environment.run(until=8760 * 3600))[0]


def turn():
    with tempfile.TemporaryDirectory() as folder:
        in_memory = vessim.Recorder()
        seconds = min(year(in_memory), year(vessim.Recorder(f"{folder}/year")))
    return {"seconds": seconds, "diesel_kwh": float(-in_memory.to_df().p_grid.clip(upper=0).sum() / 1000)}


take_turns(turn)
