from functools import partial
from typing import Any, TypeVar

import numpy as np

from cosim.plugin import HEAT, Array, Asset, Block, Log, Plan, Role, Span
from simulators.generator import physics
from simulators.generator.linear import contribute_units
from simulators.generator.parameters import GeneratorParameters

P = TypeVar("P", bound=GeneratorParameters)


class Units(Asset[P]):
    """Units that burn fuel and deliver to the asset's own bus."""

    fuelled = True
    always_ticks = False
    """Whether its state must be up to date after every interval, as when another asset reads it."""

    def setup(self) -> None:
        p = self.params
        self.count = int(np.max(p.count))
        self.units = self.supply(Role.DISPATCHABLE, units=self.count)
        self.unit_state = self.keep("units", 0.0, (3, self.count))
        if p.initial_state == "on":
            self.unit_state[physics.ON] = np.arange(self.count)[:, None] < p.count
            self.unit_state[physics.LAST_KW] = p.least_kw if p.initial_power is None else p.initial_power
        self.unit_state[physics.SINCE_S] = p.initial_duration
        self.fuel_l, self.run_hours, self.starts, self.co2_kg = map(
            self.total, ("fuel_l", "run_hours", "starts", "co2_kg")
        )
        self.logs["units_on"] = Log("1")

    def units_working(self, p: P, span: Span) -> Array:
        """Whether each unit works throughout each interval."""
        working = span.working(self.name)
        units = np.arange(self.count).reshape(-1, *[1] * (working.ndim - 1))
        return np.asarray((working[: self.count] >= 1) & (units < p.count))

    def configure(self, block: Block) -> None:
        p, units, dt_h = self.params, self.units, block.dt_h
        table = self._table = np.empty((14, self.size))
        for row, value in enumerate((
            p.rating, p.least_kw, p.must_run, p.min_up, p.min_down, p.ramp_up * dt_h, p.ramp_down * dt_h, p.start_cost,
            p.cold_cost, p.cold_after, p.stop_cost, p.idle_l_per_h * dt_h, p.fuel.slope * dt_h, p.fuel.limit,
        )):  # fmt: skip
            table[row] = value
        # Where the past limits nothing, the whole block is offered at its start and advanced at its end.
        self.ticking = bool(
            self.always_ticks
            or table[[physics.MIN_UP, physics.MIN_DOWN]].any()
            or np.isfinite(table[[physics.RISE, physics.FALL, physics.FUEL_LIMIT]]).any()
        )
        self._locked, self._running = np.empty((2, *units.flow.shape))
        self._offered_for: Array = np.empty(0)
        settled = units.flow, units.high, units.committed, self._locked, self._running
        totals = self.fuel_l, self.starts, self.costs["starts"]
        self._advance = partial(physics.advance_units, *settled, self.unit_state, totals, table, float(block.dt_s))
        units.start_cost = p.start_cost

    def prepare(self, block: Block) -> None:
        p, units = self.params, self.units
        working = self.units_working(p, block) & (p.rating > np.zeros(1))
        limits = units.low, units.high, units.minimum, self._locked
        if self.ticking:
            working = np.full(units.flow.shape, working, dtype=float)
            self._offer = partial(physics.offer_units, *limits, working, self.unit_state, self.fuel_l, self._table)
        elif not np.array_equal(working, self._offered_for):  # otherwise the last block's offers still stand
            self._offered_for = working
            physics.offer_block(*limits, np.full((*working.shape[:2], self.size), working, dtype=float), self._table)

        self._per_hour, self._per_kwh = p.cost_rates(block)
        idling_per_kwh = (self._per_hour + p.running_cost.per_hour) / np.maximum(p.rating, 1e-9)
        units.price = self._per_kwh + p.running_cost.per_kwh + (idling_per_kwh + p.cost.quadratic * p.rating)

    def offer(self, k: int) -> None:
        self._offer(k)

    def advance(self, k: int) -> None:
        self._advance(k, k + 1)

    def running(self) -> Array:
        return self.trace["units_on"]

    @property
    def output_kw(self) -> Array:
        return self.trace["heat" if self.carrier == HEAT else "power"]

    def account(self, block: Block) -> None:
        if not self.ticking:
            self._advance(0, len(block))
        p, power_kw = self.params, self.output_kw
        on = self.trace["units_on"] = self._running[0] if self.count == 1 else self._running.sum(axis=0)
        self.add(self.run_hours, on)
        self.add(self.costs["fuel"], self.fuel_cost_per_h())
        if np.count_nonzero(p.co2 + p.fuel.co2):
            self.add(self.co2_kg, (p.co2 + p.fuel.co2 * p.fuel.slope) * power_kw + p.fuel.co2 * p.idle_l_per_h * on)

    def fuel_cost_per_h(self) -> Array:
        cost = self._per_kwh * self.output_kw
        if self._per_hour.any():
            cost += self._per_hour * self.running()
        if np.count_nonzero(self.params.cost.quadratic):
            cost += self.params.cost.quadratic * sum(each * each for each in self.units.flow)
        return cost

    def planned_quadratic(self, p: P) -> Any:
        return p.cost.quadratic

    def contribute(self, plan: Plan[P]) -> None:
        working, quadratic = self.units_working(plan.params, plan.span), self.planned_quadratic(plan.params)
        contribute_units(plan, self.units, working, plan.now(self.unit_state), plan.now(self.fuel_l), quadratic)


class Generator(Units[GeneratorParameters]):
    Parameters = GeneratorParameters
