"""When a unit may start and stop, and how far it may move. Arrays are (unit, interval, member) or (unit, member)."""

from cosim.plugin import NEGLIGIBLE_KW, Array, compiled

RATING, LEAST, MUST_RUN, MIN_UP, MIN_DOWN, RISE, FALL, HOT, COLD, COLD_AFTER, STOP, IDLE, SLOPE, FUEL_LIMIT = range(14)
"""The rows of a generator's table of parameters. RISE, FALL, IDLE and SLOPE are per interval, not per hour."""
ON, SINCE_S, LAST_KW = range(3)
"""The rows of its state."""


@compiled
def unit_range_kw(
    on: bool, last_kw: float, rating_kw: float, least_kw: float, rise_kw: float, fall_kw: float
) -> tuple[float, float]:
    """The least and the most that a unit can give if it runs in this interval."""
    most_kw = min(rating_kw, max(least_kw, (last_kw if on else 0.0) + rise_kw))
    return min(max(least_kw, last_kw - fall_kw if on else 0.0), most_kw), most_kw


@compiled
def offer_units(
    low: Array,
    high: Array,
    minimum: Array,
    locked: Array,
    working: Array,
    state: Array,
    burnt_l: Array,
    p: Array,
    k: int,
) -> None:
    for m in range(len(burnt_l)):
        fuel_l = p[FUEL_LIMIT, m] - burnt_l[m]
        for u in range(len(low)):
            on, since_s, last_kw = state[ON, u, m] > 0, state[SINCE_S, u, m], state[LAST_KW, u, m]
            least_kw, most_kw = unit_range_kw(on, last_kw, p[RATING, m], p[LEAST, m], p[RISE, m], p[FALL, m])
            if p[IDLE, m] + p[SLOPE, m] * most_kw > fuel_l:
                most_kw = (fuel_l - p[IDLE, m]) / p[SLOPE, m] if p[SLOPE, m] > 0 else -1.0
            can_run = working[u, k, m] > 0 and (on or since_s >= p[MIN_DOWN, m]) and most_kw >= least_kw and most_kw > 0
            if can_run:
                fuel_l -= p[IDLE, m] + p[SLOPE, m] * most_kw
            too_high_to_stop = last_kw > max(p[LEAST, m], p[FALL, m]) + NEGLIGIBLE_KW
            locked[u, k, m] = can_run and (p[MUST_RUN, m] > 0 or (on and (since_s < p[MIN_UP, m] or too_high_to_stop)))
            low[u, k, m] = least_kw if locked[u, k, m] else 0.0
            high[u, k, m] = most_kw if can_run else 0.0
            minimum[u, k, m] = least_kw if can_run else 0.0


@compiled
def offer_block(low: Array, high: Array, minimum: Array, locked: Array, working: Array, p: Array) -> None:
    """For units whose past limits nothing. `working` may have one row for all intervals."""
    for u in range(len(low)):
        for k in range(low.shape[1]):
            works = working[u, min(k, working.shape[1] - 1)]
            for m in range(len(works)):
                high[u, k, m], minimum[u, k, m] = works[m] * p[RATING, m], works[m] * p[LEAST, m]
            for m in range(len(works)):
                locked[u, k, m] = works[m] * p[MUST_RUN, m]
                low[u, k, m] = locked[u, k, m] * p[LEAST, m]


@compiled
def advance_units(
    flow: Array,
    high: Array,
    committed: Array,
    locked: Array,
    running: Array,
    state: Array,
    totals: tuple[Array, Array, Array],
    p: Array,
    dt_s: float,
    first: int,
    last: int,
) -> None:
    """Advance over some intervals, and leave in `running` who ran."""
    burnt_l, starts, switching_cost = totals
    members = range(len(starts))
    switching_costs = p[HOT].any() or p[COLD].any() or p[STOP].any()
    for k in range(first, last):
        for u in range(len(flow)):
            power_kw, on, most_kw, wanted_on = flow[u, k], running[u, k], high[u, k], committed[u, k]
            was_on, since_s = state[ON, u], state[SINCE_S, u]
            for m in members:  # short loops without branches, or the compiler does not vectorise them
                on[m] = (power_kw[m] > 0) | (locked[u, k, m] > 0) | ((wanted_on[m] > 0) & (most_kw[m] > 0))
            for m in members:
                burnt_l[m] += on[m] * p[IDLE, m] + p[SLOPE, m] * power_kw[m]
            if switching_costs:
                for m in members:
                    hot, cold = p[HOT, m], p[COLD, m]
                    cost = cold if since_s[m] > p[COLD_AFTER, m] else hot
                    switching_cost[m] += (on[m] > was_on[m]) * cost + (on[m] < was_on[m]) * p[STOP, m]
            for m in members:
                starts[m] += on[m] > was_on[m]
                since_s[m] = since_s[m] * (on[m] == was_on[m]) + dt_s
                was_on[m] = on[m]
    for u in range(len(flow)):
        for m in members:
            state[LAST_KW, u, m] = flow[u, last - 1, m]
