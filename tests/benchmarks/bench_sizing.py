"""A search of 10,000 designs for Ouessant, against a loop over Microgrids.py."""

import json

import numpy as np

import cosim
from tests.benchmarks.bench_engine import DATA
from tests.benchmarks.timing import MICROGRIDS, Peer, Row, side_by_side
from tests.support import SHARED

SOLAR, STORE = "assets.solar.rating", "assets.store.capacity"
GRID = {
    SOLAR: {"min": "100 kW", "max": "10 MW", "step": "100 kW"},
    STORE: {"min": "200 kWh", "max": "20 MWh", "step": "200 kWh"},
}
SAMPLED = 100
"""The peer takes as long for any design, so it runs every hundredth."""


def measure():
    loaded = cosim.load(SHARED / "acceptance/sizing/ouessant-size.yaml", {"sizing.vary": GRID})
    designs = cosim.size(loaded, workers=1).table("designs")
    sample = designs[::SAMPLED]
    with Peer(MICROGRIDS, "microgrids_year.py", DATA, json.dumps(sample[[SOLAR, STORE]].to_numpy().tolist())) as peer:
        np.testing.assert_allclose(sample.npc, peer()["npc"], rtol=1e-9)
        ours_s, each_s = side_by_side(lambda: cosim.size(loaded, workers=1), peer, repeats=2)
    work = f"Sizing: {len(designs):,} hourly years"
    yield Row(work, "Microgrids.py", ours_s, each_s * len(designs), "20 times faster")
