"""A two-stage day in PyPSA, with the generators' output tied across scenarios.

The arguments are the case's file, and "build" or "solve" for what a turn times. It gives the cost too.
"""

import json
import logging
import sys

import pandas as pd
import pypsa
from turns import take_turns, timed

logging.disable(logging.WARNING)
with open(sys.argv[1]) as file:
    case = json.load(file)
names = [f"s{index}" for index in range(len(case["probabilities"]))]


def declare():
    network = pypsa.Network(snapshots=range(24))
    network.add("Bus", "bus")
    network.add("Load", "town", bus="bus")
    network.add("Generator", "solar", bus="bus", p_nom=1000)
    network.add("Generator", "shed", bus="bus", p_nom=5000, marginal_cost=10)
    network.add("Generator", "grid", bus="bus", p_nom=500, p_min_pu=-1)
    for name, (rating, price) in case["units"].items():
        network.add("Generator", name, bus="bus", p_nom=rating, marginal_cost=price)
    network.add("StorageUnit", "store", bus="bus", p_nom=500, max_hours=2, efficiency_store=0.9)
    network.set_scenarios(dict(zip(names, case["probabilities"], strict=True)))
    for table, key, owner, series in (
        (network.loads_t, "p_set", "town", "load"),
        (network.generators_t, "p_max_pu", "solar", "sun"),
        (network.generators_t, "marginal_cost", "grid", "price"),
    ):
        columns = pd.MultiIndex.from_product([names, [owner]], names=["scenario", "name"])
        table[key] = pd.DataFrame(zip(*case[series], strict=True), network.snapshots, columns)
    return network


def build(network):
    model = network.optimize.create_model()
    output = model["Generator-p"].sel(name=list(case["units"]))
    model.add_constraints(output.sel(scenario=names[1:]) - output.sel(scenario=names[0], drop=True) == 0)


def turn():
    network, options = declare(), {"solver_options": {"threads": 1, "output_flag": False}, "io_api": "direct"}
    build_s, _ = timed(lambda: build(network))
    solve_s, _ = timed(lambda: network.optimize.solve_model(**options))
    return {"seconds": build_s if sys.argv[2] == "build" else solve_s, "cost": float(network.objective)}


take_turns(turn)
