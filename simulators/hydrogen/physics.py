"""The mass balance: dM/dt = made + inflow - burnt - delivered - vented.

Converters come as knots, (power or kg/h, knot, member). Flows are (row, interval, member).
"""

import math

from cosim.plugin import NEGLIGIBLE_KW, Array, compiled

INFLOW, DEMAND, ELECTROLYSER_WORKS, TANK_WORKS, FUEL_CELL_WORKS, ON_COURSE = range(6)
"""The rows of what a block is given. ON_COURSE is the mass from which a cyclic tank can just be refilled."""
MADE, BURNT, SHORT, VENTED, HELD = range(5)
"""The rows of what a block records: kg/h, and kg at the interval's end."""
FLOOR, CEILING, STANDBY = range(3)
"""The rows of the limits."""


@compiled
def along(x: float, xs: Array, ys: Array) -> float:
    """Straight lines between knots, level beyond them. Knots may coincide."""
    if x <= xs[0]:
        return ys[0]
    for j in range(1, len(xs)):
        if x < xs[j]:
            return ys[j - 1] + (ys[j] - ys[j - 1]) * (x - xs[j - 1]) / (xs[j] - xs[j - 1])
    return ys[-1]


@compiled
def most_kw(kg_per_h: float, knots: Array) -> float:
    """The highest power that moves no more hydrogen than this; none if that is below the least load."""
    return along(kg_per_h, knots[1], knots[0]) if kg_per_h >= knots[1, 0] * (1 - 1e-9) else 0.0


@compiled
def tank_range_kg(held_kg: float, floor_kg: float, ceiling_kg: float, works: float) -> tuple[float, float]:
    return (min(floor_kg, held_kg), ceiling_kg) if works > 0 else (held_kg, held_kg)


@compiled
def offer(
    bands: tuple[Array, Array, Array, Array, Array],
    held_kg: Array,
    given: Array,
    limits: Array,
    making: Array,
    burning: Array,
    dt_h: float,
    k: int,
) -> None:
    """The firm band is the standby power, or the power that demand and a cyclic tank need now."""
    firm_low, draw_low, draw_minimum, supply_high, supply_minimum = bands
    for m in range(len(held_kg)):
        floor_kg, ceiling_kg = tank_range_kg(held_kg[m], limits[FLOOR, m], limits[CEILING, m], given[TANK_WORKS, k, m])
        idle_kg = held_kg[m] + (given[INFLOW, k, m] - given[DEMAND, k, m]) * dt_h
        spare_kg_per_h = (idle_kg - max(floor_kg, min(given[ON_COURSE, k, m], ceiling_kg))) / dt_h
        supply_kw = most_kw(spare_kg_per_h, burning[:, :, m]) * given[FUEL_CELL_WORKS, k, m]
        supply_high[k, m], supply_minimum[k, m] = supply_kw, min(burning[0, 0, m], supply_kw)

        draw_kw = most_kw((ceiling_kg - idle_kg) / dt_h, making[:, :, m]) * given[ELECTROLYSER_WORKS, k, m]
        firm_kw = limits[STANDBY, m] * given[ELECTROLYSER_WORKS, k, m]
        if spare_kg_per_h < -1e-9:
            firm_kw = max(firm_kw, min(along(-spare_kg_per_h, making[1, :, m], making[0, :, m]), draw_kw))
        firm_low[k, m], draw_low[k, m] = -firm_kw, -max(draw_kw - firm_kw, 0.0)
        draw_minimum[k, m] = min(max(making[0, 0, m] - firm_kw, 0.0), -draw_low[k, m])


@compiled
def share_set_point(
    firm: Array, draw: Array, supply: Array, firm_low: Array, given: Array, limits: Array, making: Array, k: int
) -> None:
    """Whatever is asked, standby is drawn; and of the electrolyser's power, the firm band takes its part first."""
    for m in range(firm.shape[1]):
        asked_kw = -firm[k, m] - draw[k, m]
        if math.isnan(asked_kw):
            continue
        if asked_kw < making[0, 0, m] - NEGLIGIBLE_KW:
            asked_kw = limits[STANDBY, m] * given[ELECTROLYSER_WORKS, k, m]
            if supply[k, m] > 0:
                supply[k, m] += max(asked_kw + firm[k, m], 0.0)
        firm[k, m] = max(-asked_kw, firm_low[k, m])
        draw[k, m] = -asked_kw - firm[k, m]


@compiled
def advance(
    flows: tuple[Array, Array, Array],
    record: Array,
    held_kg: Array,
    given: Array,
    limits: Array,
    making: Array,
    burning: Array,
    dt_h: float,
    k: int,
) -> None:
    firm, draw, supply = flows
    for m in range(len(held_kg)):
        drawn_kw = -firm[k, m] - draw[k, m]
        runs = drawn_kw > limits[STANDBY, m] and drawn_kw >= making[0, 0, m] - NEGLIGIBLE_KW
        made = along(drawn_kw, making[0, :, m], making[1, :, m]) if runs else 0.0
        burnt = along(supply[k, m], burning[0, :, m], burning[1, :, m]) if supply[k, m] > 0 else 0.0
        floor_kg, ceiling_kg = tank_range_kg(held_kg[m], limits[FLOOR, m], limits[CEILING, m], given[TANK_WORKS, k, m])
        free_kg = held_kg[m] + (made + given[INFLOW, k, m] - burnt - given[DEMAND, k, m]) * dt_h
        held_kg[m] = min(max(free_kg, floor_kg), ceiling_kg)
        record[MADE, k, m], record[BURNT, k, m], record[HELD, k, m] = made, burnt, held_kg[m]
        record[SHORT, k, m] = min(max(held_kg[m] - free_kg, 0.0) / dt_h, given[DEMAND, k, m])
        record[VENTED, k, m] = max(free_kg - held_kg[m], 0.0) / dt_h
