"""The network pieces that built-in models share, written in the modelling language."""

from mpec.problems._network._bids import Bids, accept_bids, membership
from mpec.problems._network._expansion import Expansion, expand_lines
from mpec.problems._network._grid import Grid, dc_flow

__all__ = ["Bids", "Expansion", "Grid", "accept_bids", "dc_flow", "expand_lines", "membership"]
