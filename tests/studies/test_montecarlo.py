"""Monte Carlo studies against exact answers."""

import gc

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import cosim
from cosim.kernel.members import Members
from cosim.kernel.site import Site
from cosim.studies import ensembles
from cosim.uncertainty.statistics import influence
from cosim.uncertainty.values import drawn
from tests.support import hourly, load, scenario, shared

NORMAL = {"distribution": "normal", "mean": "100 kW", "std": "10 kW"}
GRID = {"type": "grid", "import_price": "1 $/kWh"}
TOWN = scenario({"town": load(NORMAL), "cable": GRID}, hours=1)


def study(*arguments, **options):
    return cosim.montecarlo(*arguments, workers=1, **options)


def adequacy(system, peak_mw):
    units = pd.read_csv(shared(f"reference/{system}/generators.csv")).to_dict("records")
    assets = {
        f"units {place}": {
            "type": "generator",
            "count": row["count"],
            "rating": f"{row['capacity_mw']} MW",
            "failure": {"mttf": f"{row['mttf_h']} h", "mttr": f"{row['mttr_h']} h"},
        }
        for place, row in enumerate(units)
    }
    return scenario(assets | {"demand": load({"profile": "ieee_rts", "peak": f"{peak_mw} MW"})}, hours=8736)


@pytest.mark.parametrize(
    ("system", "peak_mw", "runs", "lole_h", "eens_mwh"),
    [("ieee-rts-79", 2850, 1000, 9.394175, 1176.2985), ("rbts", 185, 2500, 1.088051, 9.823233)],
)
def test_reliability_test_systems_hold_their_exact_indices(system, peak_mw, runs, lole_h, eens_mwh):
    summary = study(adequacy(system, peak_mw), runs).summary
    for figure, exact in ((summary["unserved_hours"], lole_h), (summary["unserved_kwh"], 1000 * eens_mwh)):
        assert abs(figure["mean"] - exact) < stats.norm.ppf(0.995) * figure["stderr"]
        assert figure["stderr"] < 0.15 * exact


def test_indices_of_one_unit_are_those_of_its_markov_chain():
    unit = {"type": "generator", "rating": "10 kW", "failure": {"mttf": "90 h", "mttr": "10 h"}}
    found = study(scenario({"town": load("4 kW"), "unit": unit}, hours=1000), 500).summary["reliability"]
    goes_out = 0.9 * 0.1 * -np.expm1(-(1 / 90 + 1 / 10))  # works at one tick, and is out at the next
    spells = 0.1 + 999 * goes_out
    exact = {"lole_hours_per_year": 876, "lolp": 0.1, "eens_kwh_per_year": 4 * 876, "lpsp": 0.1}
    exact |= {"outages_per_year": 8.76 * spells, "outage_duration_hours": 100 / spells}
    for key, value in exact.items():
        assert abs(found[key]["mean"] - value) < 3 * found[key]["stderr"] < 0.08 * value, key


def test_cvar_is_that_of_a_normal_cost():
    found = study(TOWN, 20_000, cvar="90 %").summary["cost_cvar"]
    assert abs(found["mean"] - (100 + 10 * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1)) < 3 * found["stderr"] < 0.5


def coverage(sampling, seeds, runs=256):
    """How often the 95 % interval of a product's mean holds the truth, and its mean standard error."""
    price = {"distribution": "uniform", "min": "1 $/kWh", "max": "3 $/kWh"}
    written = cosim.load(TOWN, {"assets.cable.import_price": price, "uncertainty.sampling": sampling})
    loaded, runs, estimator, _ = ensembles.sampled(written, runs)
    draws = (drawn(loaded, Members(np.arange(runs), seed=seed)).values() for seed in range(seeds))
    found = [estimator.mean(power * price) for power, price in draws]
    return np.mean([each["low"] < 200 < each["high"] for each in found]), np.mean([each["stderr"] for each in found])


@pytest.mark.parametrize(
    ("sampling", "seeds", "gain"), [("random", 2000, 0.95), ("latin_hypercube", 600, 5), ("sobol", 300, 5)]
)
def test_95_percent_intervals_cover_the_mean_95_percent_of_the_time(sampling, seeds, gain):
    covered, stderr = coverage(sampling, seeds)
    assert covered == approx(0.95, abs=3 * (0.95 * 0.05 / seeds) ** 0.5)
    assert stderr < (10_100 * 13 / 3 - 200**2) ** 0.5 / 16 / gain


@pytest.mark.parametrize("sampling", ["latin_hypercube", "sobol"])
def test_a_design_fills_its_strata_and_can_be_replayed(sampling):
    result = study(TOWN, 250, sampling=sampling)
    size, cost = result.summary["sampling"]["design_size"], result.table("members")["cost"].to_numpy()
    assert result.summary["runs"] == len(cost) > 250
    assert "to fill whole designs" in result.summary["warnings"][0]
    assert (np.sort((stats.norm(100, 10).cdf(cost) * size).astype(int).reshape(-1, size)) == np.arange(size)).all()
    replay = cosim.load(TOWN, {"uncertainty": {"sampling": sampling, "design_size": size}})
    assert cosim.run(replay, member=77).summary["cost"] == cost[77]


def test_it_stops_at_the_precision_or_says_that_it_did_not():
    summary = study(TOWN, precision="0.4 %").summary
    assert summary["precision"]["reached"] <= 0.004
    assert summary["runs"] == approx((1.96 * 0.1 / 0.004) ** 2, rel=0.25)
    assert study(TOWN, precision="0.4 %", batch_size=300).summary == summary
    assert "was not reached" in study(TOWN, 600, precision=0.1, figure="unserved_kwh").summary["warnings"][0]


def test_drivers_are_ranked_by_their_share_of_the_variance():
    errors = {"series": {"b": {"type": "additive", "std": "20 kW", "persistence": "1 h"}}}
    assets = {"a": load(NORMAL), "b": load("b"), "cable": GRID}
    drivers = study(scenario(assets, 1, series={"b": "500 kW"}, uncertainty=errors), 4000).summary["drivers"]["cost"]
    assert [each["input"] for each in drivers] == ["series.b.mean", "assets.a.power"]
    assert [each["share"] for each in drivers] == approx([0.8, 0.2], abs=0.03)


def test_influence_finds_ishigamis_indices_where_correlation_finds_nothing():
    x = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, 20_000))
    y = np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])
    assert [influence(each, y)[0] for each in x] == approx([0.3139, 0.4424, 0], abs=0.015)
    assert influence(x[1], y)[1] == approx(0, abs=0.03)


def test_file_holds_members_bands_and_traces(tmp_path):
    written = scenario({"town": load(hourly([1, 2, 3])) | {"scale": NORMAL | {"mean": 9, "std": 1}}, "cable": GRID}, 3)
    result = study(written, 230, traces=True, batch_size=64, out=tmp_path / "r.h5")
    scale, bands = result.table("members")["inputs.assets.town.scale"].to_numpy(), result.table("bands")
    with h5py.File(tmp_path / "r.h5") as file:
        assert file["assets/cable/power"][:] == approx(np.outer(scale, [1, 2, 3]))
        assert "numpy" in file.attrs["libraries"]
    assert bands["cable.power.p95"].to_numpy() == approx(np.quantile(scale[:200], 0.95) * np.array([1, 2, 3]))
    pd.testing.assert_frame_equal(result.frame(229), cosim.run(written, member=229).frame(), check_like=True)
    result.export(tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["cost"].to_numpy() == approx(6 * scale)


def test_a_member_whose_draws_do_not_go_together_is_reported_by_number():
    least = {"distribution": "uniform", "min": "0 kW", "max": "110 kW"}
    result = study(
        scenario({"town": load("100 kW"), "it": {"type": "generator", "rating": "100 kW", "min_power": least}}, 1), 100
    )
    invalid = np.flatnonzero(result.table("members")["inputs.assets.it.min_power"] > 100).tolist()
    assert result.summary["failed"] == invalid != []
    assert result.summary["runs"] == 100 - len(invalid)
    assert f"member {invalid[0]} failed: assets.it: min_power is above the rating" in result.summary["warnings"]


@pytest.mark.parametrize(
    "controller",
    [
        {"type": "cycle_charging"},
        {"type": "schedule", "set_points": {"store": "5 kW"}},
        {"type": "optimal", "horizon": "4 h", "forecast": "persistence"},
        {"type": "swarm", "horizon": "4 h", "population": 6, "iterations": 2, "polish": 0, "forecast": "perfect"},
    ],
    ids=lambda each: each["type"],
)
def test_every_agent_gives_a_member_what_it_gets_alone(controller):
    assets = {
        "town": load("demand"),
        "store": {
            "type": "battery",
            "capacity": {"distribution": "uniform", "min": "20 kWh", "max": "90 kWh"},
            "initial_soc": 0.5,
        },
        "diesel": {
            "type": "generator",
            "count": 2,
            "rating": "60 kW",
            "cost": {"linear": "1 $/kWh"},
            "failure": {"mttf": "5 h", "mttr": "2 h"},
        },
    }
    errors = {"series": {"demand": {"type": "relative", "std": 0.2, "persistence": "3 h"}}}
    written = scenario(assets, 8, controller=controller, series={"demand": "70 kW"}, uncertainty=errors)
    cost = study(written, 4).table("members")["cost"]
    assert cost.nunique() == 4
    assert cost[3] == cosim.run(written, member=3).summary["cost"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 0}, "from 1 to 1,000,000"),
        ({"figure": "unserved_kw"}, 'did you mean "unserved_kwh"'),
        ({"precision": "5"}, "out of range"),
        ({"cvar": 1}, "below 100 %"),
        ({"sampling": "sobel"}, 'did you mean "sobol"'),
        ({"traces": True, "precision": 0.1}, "fixed number"),
        ({"scheduler": "anything"}, "not both"),
    ],
)
def test_bad_options_are_refused_before_a_file_is_made(options, words, tmp_path):
    with pytest.raises(cosim.InputError, match=words):
        study(TOWN, out=tmp_path / "r.h5", **options)
    assert not list(tmp_path.iterdir())


def test_no_simulation_outlives_its_batch():
    def alive():
        return sum(isinstance(each, Site) for each in gc.get_objects())

    gc.collect()
    before, counts = alive(), []
    written = scenario({"town": load("1 kW")}, 2)
    cosim.montecarlo(written, 3, workers=1, batch_size=1, progress=lambda _: counts.append(alive()))
    assert counts == [before] * 3
