"""What the solver assumes of HiGHS."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import highspy
import numpy as np
import pytest

from cosim.optimise import solver
from cosim.optimise.model import Model
from cosim.optimise.solver import NoSolution, Solver
from tests.support import OPTIMAL, load, run


def test_windows_are_planned_after_another_library_ran_highs_on_two_threads():
    def both():
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 2)
        theirs.maximize(theirs.addVariable(0, 1))
        try:
            return run({"town": load("5 kW"), "unit": {"type": "generator", "rating": "9 kW"}}, controller=OPTIMAL)
        finally:
            highspy.Highs.resetGlobalScheduler(True)

    with ThreadPoolExecutor(1) as fresh:  # HiGHS keeps a scheduler for each thread that calls it
        assert fresh.submit(both).result().summary["warnings"] == []


def market_split(exact):
    """Cornuejols and Dawande's problem, on which branching needs billions of nodes."""
    model, weights = Model(), np.random.default_rng(0).integers(100, size=(5, 40))
    error = model.variable(40, 0, 1, integer=True).sums(weights) - weights.sum(axis=1) // 2
    missed = model.variable(5, 0, 0 if exact else np.inf)
    model.at_most(error, missed)
    model.at_most(-error, missed)
    model.minimise(missed)
    return model


def test_highs_knows_every_option_and_number_that_it_is_given():
    highs = highspy.Highs()
    assert {highs.setOptionValue(*option) for option in solver.OPTIONS.items()} == {highspy.HighsStatus.kOk}
    theirs = highspy.MatrixFormat.kColwise, highspy.HessianFormat.kTriangular, highspy.ObjSense.kMinimize
    assert [int(each) for each in theirs] == [solver.COLUMNWISE, solver.TRIANGULAR, solver.MINIMISE]


def test_the_node_limit_gives_the_best_so_far_or_says_that_there_is_none():
    found = Solver(node_limit=20).solve(market_split(exact=False))
    assert found.stopped_early and found.bound < found.cost
    with pytest.raises(NoSolution, match="node_limit"):
        Solver(node_limit=20).solve(market_split(exact=True))


@contextmanager
def sent_during_the_search(number, handler):
    done = threading.Event()

    def send():
        while not done.wait(0.01):
            if signal.getsignal(number) is not handler:
                return signal.raise_signal(number)

    before = signal.signal(number, handler)
    threading.Thread(target=send).start()
    try:
        yield
    finally:
        done.set()
        signal.signal(number, before)


@pytest.mark.parametrize(
    ("number", "handler", "ending"),
    [
        (signal.SIGINT, signal.default_int_handler, KeyboardInterrupt),
        (signal.SIGTERM, lambda *_: sys.exit(1), SystemExit),
    ],
)
def test_ctrl_c_or_sigterm_ends_a_long_search(number, handler, ending):
    searching = Solver(node_limit=200_000)
    with sent_during_the_search(number, handler), pytest.raises(ending):
        searching.solve(market_split(exact=False))
    assert searching._highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_a_signal_whose_handler_returns_leaves_the_search_alone():
    model, seen = market_split(exact=False), []
    with sent_during_the_search(signal.SIGTERM, lambda number, _: seen.append(number)):
        found = Solver(node_limit=2000).solve(model)
    assert seen == [signal.SIGTERM] and found.cost == Solver(node_limit=2000).solve(model).cost
