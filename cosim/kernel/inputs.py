"""Quantities that vary in time, as assets see them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.kernel.compiled import Array

Sampling = Literal["hold", "linear", "cubic"]


class Signal(ABC):
    """A function of time. Answers have one row per time, and one column per member or one for all."""

    first_s: float = -np.inf
    last_s: float = np.inf
    predictable: bool = False
    """True for what anyone can know ahead, such as a constant or the astronomical tide."""

    @abstractmethod
    def at(self, times_s: Array) -> Array:
        """Values at instants."""

    def means(self, edges_s: Array) -> Array:
        """Means between successive edges. The default, the midpoint rule, suits smooth signals."""
        return self.at((edges_s[:-1] + edges_s[1:]) / 2)

    def before(self, time_s: float) -> "Signal":
        """Itself without the samples from `time_s` on, which interpolation would carry back into the past."""
        return self


class Constant(Signal):
    predictable = True

    def __init__(self, value: float | Array) -> None:
        self.value = np.atleast_1d(np.asarray(value, dtype=float))

    def at(self, times_s: Array) -> Array:
        return self.value[None].repeat(len(times_s), axis=0)

    def means(self, edges_s: Array) -> Array:
        return self.at(edges_s[1:])


@dataclass(frozen=True, eq=False)
class Input:
    """A parameter that is a series, in internal units. Read it through a `Span`, never directly.

    `name` is the series' name, or the key at which it is written in place. With `hold` sampling the
    values are means over intervals; otherwise they are instants.
    """

    name: str
    signal: Signal
    sampling: Sampling = "hold"
    unit: str = "1"


@dataclass(frozen=True, eq=False)
class Spliced:
    """An input that events replace during a planning window: step t reads `inputs[which[t]]`."""

    inputs: list[Input]
    which: Array
