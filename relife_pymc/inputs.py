"""What `fit`, `mle` and their kin do with the data that they are given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import TypeAlias

import pandas as pd

from .core.dataset import Dataset
from .kinds.lifetime.data import LifeData
from .kinds.lifetime.reader.read import to_data
from .kinds.recurrent.data import RepairData
from .model import Formula
from .model.build import columns_used
from .model.formula import parse

Data: TypeAlias = LifeData | RepairData | str | PathLike[str] | pd.DataFrame  # or a Polars frame


def data_and_doubts(
    source: Data | Dataset, formula: Formula = None, groups: str | None = None
) -> tuple[Dataset, list[str]]:
    """The data, read if need be, and the doubts about them that this model does not settle."""
    if isinstance(source, Dataset) and not source.doubts and not source.bad_cells:
        return source, []
    used = columns_used(formula, groups)
    data = to_data(source, used)
    texts = formula.values() if isinstance(formula, Mapping) else filter(None, [formula])
    wrapped = [factor.category for text in texts for factor in parse(text)[0].factors.values()]
    return data, data.doubts_for(used, categories=[name for name in (groups, *wrapped) if name])


@contextmanager
def naming_bad_cells(data: Dataset) -> Iterator[None]:
    """Add the file's line to an error about a covariate that had a bad cell there."""
    try:
        yield
    except ValueError as error:
        causes = [text for name, text in data.bad_cells.items() if repr(name) in str(error)]
        lines = [cause.split(", so it is")[0] for cause in causes if cause.startswith("line")]
        if lines:
            raise ValueError(f"{error} ({lines[0]})") from None
        raise
