"""Units that fail once."""

from ..kind import Kind
from .checks import LifeChecks
from .data import LifeData
from .examples import EXAMPLES
from .flags import FORMATS
from .observations import Lives
from .plots.overview import LifePlots
from .reader.read import read_for_model
from .sentences import LifeSentences

LIVES = Kind(
    name="lives",
    data=LifeData,
    observations=Lives,
    checks=LifeChecks,
    plots=LifePlots,
    sentences=LifeSentences,
    families=("weibull", "lognormal", "loglogistic", "exponential", "exponential_power", "nlfr"),
    file_formats=FORMATS,
    examples=EXAMPLES,
    read_table=read_for_model,
)
