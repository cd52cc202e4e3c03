"""A long record against pandas, and a year of tide against utide."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import utide

import cosim
from cosim.series.tides import Tide, fit
from tests.benchmarks.timing import Row, side_by_side

TIMES = pd.date_range("2010-01-01", "2020-01-01", freq="6min", inclusive="left")
LEVELS = 3 * np.cos(np.arange(len(TIMES)) * 2 * np.pi / 124.206) + np.random.default_rng(0).normal(0, 0.1, len(TIMES))


def measure():
    yield _reading("ISO stamps", "%Y-%m-%d %H:%M:%S", "UTC", parse="ISO8601")
    yield _reading("stamps with offsets", "%Y-%m-%dT%H:%M:%S+01:00", "UTC", parse="ISO8601")
    yield _reading("31.01.2010, decimal commas", "%d.%m.%Y %H:%M", "Europe/Berlin", sep=";", decimal=",")
    yield _prediction()


def _reading(what, stamp, zone, parse=None, **marks):
    """cosim loads a whole scenario: it also hashes the file, finds its layout, applies the zone and looks for gaps."""
    local = TIMES.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gauge.csv"
        frame = pd.DataFrame({"time": local.strftime(stamp), "level (m)": LEVELS.round(3)})
        frame.to_csv(path, index=False, **marks)
        scenario = {
            "time": {"start": "2010-01-02", "duration": "3650 d", "step": "6 min"},
            "series": {"sea": {"file": path, "zone": zone}},
            "assets": {"town": {"type": "load", "power": "1 kW"}},
            "controller": {"type": "load_following"},
        }
        ours = partial(cosim.load, scenario)
        theirs = partial(pd.read_csv, path, parse_dates=["time"], date_format=parse or stamp, **marks)
        _assert_same(ours().context.series["sea"].signal("hold"), theirs(), zone)
        ours_s, theirs_s = side_by_side(ours, theirs, repeats=3)
    work = f"Read ten years at 6 min, {what}"
    return Row(work, "pandas.read_csv, told the format", ours_s, theirs_s, "at most 3 times slower")


def _assert_same(signal, frame, zone):
    times = pd.DatetimeIndex(frame["time"])
    times = times if times.tz else times.tz_localize(zone, ambiguous="infer")
    np.testing.assert_allclose(signal.at(times.as_unit("s").asi8.astype(float))[:, 0], frame["level (m)"], rtol=1e-12)


def _prediction():
    year, seconds = TIMES[:87_600], TIMES[:87_600].as_unit("s").asi8.astype(float)
    ours = fit(seconds[::10], LEVELS[:87_600:10], 50)
    plain = {"conf_int": "none", "trend": False, "verbose": False}
    theirs = utide.solve(year[::10], LEVELS[:87_600:10], lat=50, constit=list(ours.names), **plain)
    works = lambda: Tide(ours).at(seconds)[:, 0], lambda: utide.reconstruct(year, theirs, verbose=False).h
    np.testing.assert_allclose(*(work() for work in works), atol=0.001)
    ours_s, theirs_s = side_by_side(*works, repeats=1)
    return Row("Predict a year of tide at 6 min", "utide.reconstruct", ours_s, theirs_s, "")
