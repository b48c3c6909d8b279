"""The network pieces that built-in models share, written in the modelling language."""

from mpec.problems._network._bids import Bids, accept_bids, membership
from mpec.problems._network._expansion import EXPANDABLE_LINES, Expansion, expand_lines
from mpec.problems._network._grid import LINE_COLUMNS, Grid, dc_flow
from mpec.problems._network._tariffs import ALLOCATION, bus_charges

__all__ = [
    "ALLOCATION",
    "EXPANDABLE_LINES",
    "LINE_COLUMNS",
    "Bids",
    "Expansion",
    "Grid",
    "accept_bids",
    "bus_charges",
    "dc_flow",
    "expand_lines",
    "membership",
]
