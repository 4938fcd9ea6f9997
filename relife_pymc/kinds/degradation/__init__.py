"""Items whose wear, drift or cracks are measured as they approach a limit."""

from ...families.registry import MADE_FROM_ONE
from ..kind import FileFormat, Flags, Kind, reading_with
from ..lifetime.examples import example_table
from .checks import DegradationChecks
from .data import DegradationData
from .family import degrading
from .observations import SCALES, ItemHistories
from .paths import PATHS
from .plots import DegradationPlots
from .reader import read_degradation_data
from .results import DegradationFit, DegradationMLE
from .sentences import DegradationSentences

_FLAGS: Flags = {
    "limit": {"type": float, "help": "level at which an item has failed"},
    "value": {"metavar": "COLUMN", "help": "column of readings"},
    "item": {"metavar": "COLUMN", "help": "column that names the items"},
}


def _leds() -> DegradationData:
    table = example_table("led_degradation")
    data = DegradationData(table["hours"], table["flux_pct"], table["led"], limit=70, unit="hours")
    data.source = "R. Rocchetta's LED tests for AI-TWILIGHT, test 3 from 1008 h (MIT licence)"
    data.notes = ("The readings are luminous flux, as a percentage of each LED's first.",)
    return data


MADE_FROM_ONE["degrading"] = degrading
DEGRADATION = Kind(
    name="degradation",
    data=DegradationData,
    observations=ItemHistories,
    checks=DegradationChecks,
    plots=DegradationPlots,
    sentences=DegradationSentences,
    fit=DegradationFit,
    mle=DegradationMLE,
    families=("lognormal", "weibull"),
    options={
        "path": {"choices": list(PATHS), "help": "for readings: their path (default: power)"},
        "scale": {
            "choices": SCALES,
            "help": "for readings: where their scatter is even (default: plain)",
        },
    },
    file_formats=(
        FileFormat(
            "readings of degradation", _FLAGS, reading_with(read_degradation_data), "degradation"
        ),
    ),
    examples={"led_degradation": _leds},
)
