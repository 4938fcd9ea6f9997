"""Systems that are repaired and fail again."""

from functools import partial

from ...core.flags import number_or_column, pair
from ...families.repairs import REPAIRS
from ..kind import FileFormat, Flags, Kind, reading_with
from ..lifetime.examples import EXAMPLES
from .checks import RepairChecks
from .data import RepairData
from .observations import Repairs
from .plots import RepairPlots
from .reader import read_repair_data
from .results import RepairFit, RepairMLE
from .sentences import RepairSentences

_FLAGS: Flags = {
    "system": {"help": "column that names the systems"},
    "event": {"help": "column that says which rows are failures, starts and ends"},
    "gap": {"help": "column of times between failures"},
    "start": {"help": "column of ages at which an observation window or an interval begins"},
    "end": {
        "type": number_or_column,
        "help": "column of ages at which it ends, or one age for all systems",
    },
    "register": {"help": "file or sheet with a row for each asset; also with --replacements"},
    "skip": {
        "action": "append",
        "type": pair,
        "metavar": "COLUMN=VALUE",
        "help": "work orders to leave out, such as Status=Cancelled",
    },
    "spellings": {"help": "join or keep names that are spelt alike, such as P-01 and p1"},
    "counted": {"help": "when the failures in --count came: interval, exact or cumulative"},
}


def _as_log(name: str, end: float | None) -> RepairData:
    """A paper's data set whose times are the failures of one system."""
    lives = EXAMPLES[name]()
    log = RepairData(lives.time, end=end, unit=lives.unit)
    log.source = lives.source
    return log


REPAIR_LOGS = Kind(
    name="repairs",
    data=RepairData,
    observations=Repairs,
    checks=RepairChecks,
    plots=RepairPlots,
    sentences=RepairSentences,
    fit=RepairFit,
    mle=RepairMLE,
    families=("weibull", "log_linear", "exponential", "exponential_power", "nlfr"),
    options={
        "repair": {"choices": REPAIRS, "help": "for a log: what a repair does (default: minimal)"}
    },
    file_formats=(
        FileFormat("a log of repairs", _FLAGS, reading_with(read_repair_data), "repairs"),
    ),
    examples={
        "halfbeak_repairs": partial(_as_log, "halfbeak", 25518.1),
        "sys2_repairs": partial(_as_log, "sys2_software", None),
    },
)
