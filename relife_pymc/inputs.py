"""What `fit`, `mle` and their kin do with the data that they are given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import TypeAlias

import pandas as pd

from .core.dataset import Dataset
from .core.kind import to_data
from .core.rows import CovariateError
from .model import Formula
from .model.build import columns_used
from .model.formula import parse

Data: TypeAlias = Dataset | str | PathLike[str] | pd.DataFrame  # or a Polars frame


def data_and_warnings(
    source: Data, formula: Formula = None, groups: str | None = None
) -> tuple[Dataset, list[str]]:
    """The data, read if need be, and the warnings about them that this model does not settle."""
    if isinstance(source, Dataset) and not source.doubts and not source.bad_cells:
        return source, []
    used = columns_used(formula, groups)
    data = to_data(source, used)
    texts = formula.values() if isinstance(formula, Mapping) else filter(None, [formula])
    wrapped = [factor.category for text in texts for factor in parse(text)[0].factors.values()]
    return data, data.doubts_for(used, categories=[name for name in (groups, *wrapped) if name])


@contextmanager
def naming_bad_cells(data: Dataset) -> Iterator[None]:
    """Add what the reader saw, and where, to an error about a covariate."""
    try:
        yield
    except CovariateError as error:
        cell = data.bad_cells.get(error.column)
        if cell is None or cell.fact in str(error):
            raise
        raise ValueError(f"{error} ({cell.fact})") from None
