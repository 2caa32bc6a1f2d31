"""A word for each connection: made, tight, missed or long."""

import numpy as np
from numpy.typing import NDArray

from sop_core.evaluation.connections.waits import Waits
from sop_core.transit.changes import KEPT_SPARE_S
from sop_core.transit.lateness import Lateness

NARROW_MISS_S = 5 * 60
_SOMETIMES, _USUALLY = 0.05, 0.5


def usual_margin_s(lateness: Lateness) -> float:
    """The least time to spare with which lateness does not usually break a connection."""
    return max(lateness.quantile_s(_USUALLY + 1e-6), 0.0)


def statuses(waits: Waits) -> NDArray[np.str_]:
    """A connection is missed if lateness usually breaks it, or if a trip goes just too soon and the next is far off."""
    is_long = waits.spare_s > KEPT_SPARE_S
    is_missed = (waits.miss_share > _USUALLY - 1e-9) | (is_long & (waits.gone_s <= NARROW_MISS_S))
    return np.select([is_missed, waits.miss_share >= _SOMETIMES, is_long], ["missed", "tight", "long"], "made")
