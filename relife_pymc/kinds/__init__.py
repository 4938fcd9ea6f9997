"""A folder for each kind of data. The modules beside them hold the defaults for a kind."""

from ..core.kind import KINDS, register
from .degradation import DEGRADATION
from .lifetime import LIVES
from .recurrent import REPAIR_LOGS

__all__ = ["KINDS"]

register(LIVES)
register(REPAIR_LOGS)
register(DEGRADATION)
