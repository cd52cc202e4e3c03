"""Scripted events as spans of time: when each asset is out, and when it has which parameters."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cosim.kernel.clock import Clock, duration_text
from cosim.scenario.document import WHOLE_KEYS
from cosim.scenario.schema import Event


def change_times(events: Iterable[Event], clock: Clock) -> list[int]:
    """When, inside the run, an event begins or ends."""
    times_s = {time_s for event in events for time_s in (event.at, event.at + (event.duration or 0))}
    return sorted(time_s for time_s in times_s if clock.start_s < time_s < clock.end_s)


def spells(events: Sequence[Event], clock: Clock) -> Iterator[tuple[int, int, list[Event]]]:
    """Start, end and the events that matter, earliest first, for each stretch between changes."""
    waiting = sorted(events, key=lambda event: event.at)[::-1]
    cuts = [clock.start_s, *change_times(events, clock), clock.end_s]
    active: list[Event] = []
    for start_s, end_s in itertools.pairwise(cuts):
        while waiting and waiting[-1].at <= start_s:
            new = waiting.pop()
            active = [*(event for event in active if not _supersedes(new, event)), new]
        active = [event for event in active if event.active(start_s)]
        yield start_s, end_s, active.copy()


def _supersedes(later: Event, earlier: Event) -> bool:
    """Whether the earlier one can never matter again. Dropping it keeps thousands of price changes quick to read."""
    covers = earlier.set.keys() <= later.set.keys() and (earlier.available is None or later.available is not None)
    return covers and later.duration is None


def outages(events: Sequence[Event], clock: Clock) -> dict[str, list[tuple[int, int]]]:
    """When each asset is out. Where events overlap, the later one decides."""
    found = {}
    for name in dict.fromkeys(event.asset for event in events):
        own = [event for event in events if event.asset == name and event.available is not None]
        found[name] = [(start, end) for start, end, active in spells(own, clock) if active and not active[-1].available]
    return found


def leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """The dotted keys that `set` changes: `fuel: {price: ...}` changes `fuel.price`, and leaves the rest of `fuel`."""
    for key, value in values.items():
        if isinstance(value, dict) and not any(each in value for each in WHOLE_KEYS):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def describe(event: Event) -> str:
    parts = [] if event.available is None else ["back in service" if event.available else "out of service"]
    parts += [f"{key} = {value}" for key, value in event.set.items()]
    return ", ".join(parts) + (f" for {duration_text(event.duration)}" if event.duration else "")
