"""One level for all, under a blend of the leader's objective and the followers'.

The leader alone would count on answers that the followers never give. The more their objectives weigh, the less they
change once they answer for themselves.
"""

from __future__ import annotations

import numpy as np

from mpec.algebra._poly import Poly
from mpec.compiler._game import Game


def blended(game: Game, weight: float) -> Poly:
    """At a weight of 1, a follower's objective is as large as the leader's stake in that follower's variables."""
    ours = game.leader.objective
    terms = [ours]
    for player in game.followers:
        own = game.columns.mask(player.variables)
        stake, theirs = (np.abs(poly.coef[poly.order(own) > 0]).sum() for poly in (ours, player.objective))
        if theirs:
            terms.append(player.objective * (weight * stake / theirs))
    return Poly.stack(terms).sum().merged()
