"""What the built-in assets use beyond `cosim.plugin`: tables, curves, searches, charts and shared keys.

Any asset may use these, but they are not promised, and may change with a release.
"""

from cosim.control.plan import TIE_BREAK_PRICE, Quote, SelfScheduling
from cosim.kernel.clock import DAY_S, HOUR_S, YEAR_S, Clock
from cosim.kernel.inputs import Constant
from cosim.kernel.panels import Lines, Plot, Spans
from cosim.kernel.site import Note, Site
from cosim.kernel.world import over_substeps
from cosim.optimise.search import minimise
from cosim.scenario.context import context
from cosim.scenario.curves import Curve, Gridded, Matrix, TableFile, Tabulated
from cosim.scenario.distributions import Distribution
from cosim.scenario.economics import Ageing, AssetEconomics, Growth
from cosim.scenario.messages import unknown
from cosim.scenario.schema import RunningCost, Ticks
from cosim.scenario.search import Tuning
from cosim.scenario.uncertainty import Failure
from cosim.series.stamps import DateOrder
from cosim.series.table import Table, read_table

__all__ = [
    "DAY_S",
    "HOUR_S",
    "TIE_BREAK_PRICE",
    "YEAR_S",
    "Ageing",
    "AssetEconomics",
    "Clock",
    "Constant",
    "Curve",
    "DateOrder",
    "Distribution",
    "Failure",
    "Gridded",
    "Growth",
    "Lines",
    "Matrix",
    "Note",
    "Plot",
    "Quote",
    "RunningCost",
    "SelfScheduling",
    "Site",
    "Spans",
    "Table",
    "TableFile",
    "Tabulated",
    "Ticks",
    "Tuning",
    "context",
    "minimise",
    "over_substeps",
    "read_table",
    "unknown",
]
