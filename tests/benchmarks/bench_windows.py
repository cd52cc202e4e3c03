"""A week of daily windows at Ouessant against PyPSA, as linear programmes and with unit commitment."""

import json
import math

import cosim
from cosim.simulation import Simulation
from tests.benchmarks.bench_engine import DATA, OUESSANT
from tests.benchmarks.timing import PYPSA, Peer, Row, side_by_side

UNITS = {"a": (800, 0.24, 20, 40), "b": (500, 0.26, 14, 25), "c": (300, 0.29, 9, 15)}
"""Rating in kW, and $ per kWh, per running hour and per start."""
WEEK = {
    "time": {"start": "2016-04-10", "duration": "7 d"},
    "assets.solar.rating": "1500 kW",
    "assets.store": {"capacity": "2 MWh", "charge_power": "1 MW", "discharge_power": "1 MW"},
    "assets.store.discharge_efficiency": 0.95,
    "assets.store.initial_soc": 0.5,
    "assets.store.wear_cost": "0.001 $/kWh",
    "assets.diesel": None,
    "controller": {"type": "optimal", "horizon": "24 h", "forecast": "perfect", "end_value": "0 $/kWh"},
}


def generators(committed):
    """As cosim and as PyPSA take them."""
    ours, theirs = {}, {}
    for name, (kw, per_kwh, per_hour, per_start) in UNITS.items():
        unit = ours[f"assets.{name}"] = {"type": "generator", "rating": f"{kw} kW", "cost": {}}
        unit["cost"]["linear"] = f"{per_kwh} $/kWh"
        theirs[name] = {"p_nom": kw, "marginal_cost": per_kwh}
        if committed:
            unit |= {"min_load": 0.3, "start_cost": f"{per_start} $", "min_up": "3 h", "min_down": "2 h"}
            unit["cost"]["fixed"] = f"{per_hour} $/h"
            theirs[name] |= {
                "committable": True,
                "p_min_pu": 0.3,
                "start_up_cost": per_start,
                "stand_by_cost": per_hour,
            }
            theirs[name] |= {"min_up_time": 3, "min_down_time": 2, "up_time_before": 0, "down_time_before": 2}
    return ours, theirs


def windows(committed):
    """Our time per window, and the peer's."""
    ours, theirs = generators(committed)
    loaded = cosim.load(OUESSANT, WEEK | ours)
    with Peer(PYPSA, "pypsa_windows.py", DATA, json.dumps(theirs)) as peer:
        assert math.isclose(Simulation(loaded).run().figures()["cost"][0], peer()["cost"], rel_tol=1e-7)
        # A week of ours is so short that the first after a turn of the peer's finds the processor's caches cold.
        *weeks_s, theirs_s = side_by_side(*[lambda: Simulation(loaded).run()] * 3, peer, repeats=2)
    return min(weeks_s) / 7, theirs_s


def measure():
    yield Row("24 h LP window, the agent's whole cycle", "PyPSA", *windows(False), "300 times faster")
    yield Row("24 h commitment window, same cost", "PyPSA", *windows(True), "25 times faster")
