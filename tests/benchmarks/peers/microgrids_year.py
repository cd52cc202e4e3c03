"""Years of Ouessant in Microgrids.py. A turn gives the least time of a year, the fuel and the net present costs.

The arguments are the data file and, as JSON, pairs of PV in kW and battery in kWh. With them, the time is the mean of
these designs and includes their economics.
"""

import json
import sys

import microgrids
import pandas as pd
from turns import take_turns, timed

data = pd.read_csv(sys.argv[1], skiprows=1)
load_kw, sun = data.Load.to_numpy(), data.Ppv1k.to_numpy() / 1000


def ouessant(solar_kw=6000.0, store_kwh=9000.0):
    rate = 9000 / store_kwh  # the scenario's battery keeps its 9 MW
    return microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1.0),
        load_kw,
        microgrids.DispatchableGenerator(1800.0, 0.0, 0.24, 1.0, 400.0, 0.02, 15000.0),
        microgrids.Battery(store_kwh, 350.0, 10.0, 15.0, 3000.0, rate, rate, 0.05),
        {"solar": microgrids.Photovoltaic(solar_kw, sun, 1200.0, 20.0, 25.0, 1.0)},
    )


def year():
    grid = ouessant()
    seconds, fuel_l = min(timed(lambda: microgrids.sim_operation(grid).gen_fuel) for _ in range(5))
    return {"seconds": seconds, "fuel_l": fuel_l}


def designs():
    grids = [ouessant(*sizes) for sizes in json.loads(sys.argv[2])]
    seconds, npc = timed(lambda: [microgrids.sim_economics(each, microgrids.sim_operation(each)).npc for each in grids])
    return {"seconds": seconds / len(grids), "npc": npc}


take_turns(designs if sys.argv[2:] else year)
