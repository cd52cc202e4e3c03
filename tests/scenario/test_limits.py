"""Input past a limit of docs/limits.md is refused by name, and before it takes much memory."""

import tracemalloc

import pytest

import cosim
from tests.support import hourly, load, refusal, run, scenario

GENERATOR = {"type": "generator", "rating": "1 kW"}


def aliased(first, template, levels):
    lines = [f"a{level}: &a{level} {template.replace('*', f'*a{level - 1}')}" for level in range(1, levels)]
    return "\n".join([f"a0: &a0 {first}", *lines])


TEXTS = {
    "size": (lambda: "#" * 5_000_001, "at most 5 MB"),
    "values": (lambda: "a: [" + "1," * 2_000_000 + "]", "500,000 values"),
    "pairs": (lambda: "a: [" + "{a: 1}," * 300_000 + "]", "500,000 values"),
    "lines that end in a carriage return": (lambda: "1\r" * 500_001, "500,000 values"),
    "nesting": (lambda: "a:\n" + "- " * 100_000, "30 deep"),
    "an alias in itself": (lambda: "a: &a [*a]", "30 levels"),
    "aliases of aliases": (lambda: aliased("x" * 100, "[*, *, *, *, *, *, *, *, *]", 12), "aliases expanded"),
    "merges of merges": (lambda: aliased("{" + "x" * 200 + ": 1}", "{<<: [*, *, *, *]}", 25), "aliases expanded"),
    "a chain of merges": (lambda: aliased("{}", "{<<: *}", 600), "merge into each other"),
    "digits": (lambda: "seed: 0x" + "f" * 5000, "100 digits"),
}


@pytest.mark.parametrize("case", TEXTS)
def test_an_oversized_text_is_refused(case, tmp_path):
    text, words = TEXTS[case]
    (tmp_path / "site.yaml").write_text(text())
    assert words in refusal(tmp_path / "site.yaml")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"assets.it.rating": "1e20 kW"}, "at most 1e+09 kW"),
        ({"assets.town.power": hourly([1e7] * 24, "MW")}, "at most 1e+09 kW"),
        ({"assets.it.cost.linear": "1e13 $/MWh"}, "at most 1e+09 money/kWh"),
        ({"assets.store": {"type": "battery", "capacity": "1e13 kWh"}}, "at most 1e+12 kWh"),
        ({"assets.store": {"type": "battery", "capacity": "1 kWh", "charge_efficiency": 1e-300}}, "at least 1e-09"),
        ({"assets.it.rating": "1 kW" + "*m/m" * 1000}, "40 characters"),
        ({"assets.it.rating": "1 kW^9^9^9"}, "not a unit"),
        ({"time.duration": "10 y", "time.step": "1 s"}, "100,000,000 ticks"),
        ({"assets": {f"unit {number}": GENERATOR for number in range(2000)}}, "at most 2000"),
        ({"assets.it.count": 10**9}, "from 0 to 10000"),
        ({"assets.it.count": 1500, "assets.more": GENERATOR | {"count": 501}}, "2,001 units start and stop"),
        ({"events": [{}] * 10_001}, "at most 10000"),
        ({".".join("a" * 5000): 1}, "30 parts"),
    ],
)
def test_a_value_past_a_limit_is_refused_in_little_memory(overrides, words):
    loaded = cosim.load(scenario({"town": load("1 kW"), "it": GENERATOR}))
    refusal(loaded, set=overrides)  # imports and caches are not the refusal's memory
    tracemalloc.start()
    try:
        assert words in refusal(loaded, set=overrides)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_chain_of_bases_has_at_most_twenty_files(tmp_path):
    for number in range(1, 21):
        (tmp_path / f"{number}.yaml").write_text(f"base: {number + 1}.yaml" if number < 20 else "base: island")
    assert "more than 20 files" in refusal(tmp_path / "1.yaml")
    assert "store" in cosim.load(tmp_path / "2.yaml").assets


def test_a_mapping_that_holds_itself_is_refused():
    written = scenario({})
    written["assets"]["it"] = written
    assert "nested more than 30" in refusal(written)


def test_too_many_members_are_refused():
    with pytest.raises(cosim.InputError, match=r"1,?000,?000"):
        cosim.montecarlo("risk", 10**12)


def test_a_product_of_parameters_that_breaks_the_balance_names_its_asset():
    sun = {"type": "pv", "rating": "1e9 kW", "count": 10_000, "yield": 0.7}
    with pytest.raises(cosim.InputError, match=r"assets\.sun: its power comes to 7e\+12 kW"):
        run({"town": load("50.0003 kW"), "sun": sun})
    assert run({"town": load("50.0003 kW"), "sun": sun | {"count": 1}}).summary["balance_error_kwh"] < 1e-6
