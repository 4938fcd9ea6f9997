"""A life model that is a distribution for each of its draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from ..core.checks import numbers
from ..core.conditions import At, Conditions
from ..core.display import Report
from ..core.docs import documented
from ..families import Family, LifeModel
from ..families.life_model import Answer
from .posterior import Posterior, labelled, warn_of_odd_draws

_GIVE_AGES = ("quantile", "b_life", "mttf", "life_mode", "change_point")
_ARE_AGES = ("time", "age", "further")  # among the arguments of life functions


@documented
class DrawnModel(Report, LifeModel[Answer]):
    """Its answers are a distribution's, for each draw. An MLE counts as one draw."""

    @property
    def n_draws(self) -> int:
        """The number of draws over all chains; 1 if there is no posterior."""
        return math.prod(self.draw_shape or ())

    def evaluate(
        self, name: str, function: Callable[..., Any], at: At = None, **args: Any
    ) -> Answer:
        """Any `function(distribution, *args)`, for each draw. The `args` broadcast together.

        Parameters
        ----------
        name : str
            What to call the result.
        function : callable
            Of a `Family`, whose parameters are arrays, and of the values of `args`.
        {at_rows}
        **args
            Numbers or arrays, whose names label the result's axes.

        Returns
        -------
        {answer}
        """
        return self._evaluate(name, function, at, args)

    def _answer(self, function: str, at: At, name: str = "", **args: Any) -> Answer:
        def of_life(life: Family, *arrays: np.ndarray) -> Any:
            return getattr(life, function)(*arrays)  # which may be the family's own version

        name = name or function.replace("_", " ")
        return self._evaluate(name, of_life, at, args, is_age=function in _GIVE_AGES)

    def _evaluate(
        self,
        name: str,
        function: Callable[..., Any],
        at: At | Conditions,
        args: dict[str, Any],
        is_age: bool = False,
    ) -> Answer:
        conditions = self._conditions(at)
        broadcast = np.broadcast_arrays(*(numbers(key, value) for key, value in args.items()))
        arrays = dict(zip(args, broadcast, strict=True))
        shape = broadcast[0].shape if args else ()
        life, rows = self._lives(conditions.matrices), conditions.frame.index
        values = by_draw_and_row(function, life, broadcast, (self.n_draws, len(rows)))

        notes = self._answer_notes(conditions)
        if is_age:
            notes += self._age_notes(name, np.median(values, axis=0), conditions)
        elif ages := [arrays[key] for key in args if key in _ARE_AGES]:
            notes += self._age_notes(
                "the age asked for", np.reshape(sum(ages), (1, -1)), conditions
            )

        axes: dict[str, Any] = {} if conditions.is_single else {"at": rows.to_flat_index()}
        varying = next((key for key in args if np.ndim(args[key])), "")
        if len(shape) == 1:
            axes[varying] = arrays[varying]
        else:
            axes |= {f"{varying}_{i}": np.arange(n) for i, n in enumerate(shape)}
        values = values[:, 0] if conditions.is_single else values
        if self.draw_shape is None:
            return cast(Answer, np.array(values[0]) if axes else float(values[0]))
        if "time" not in axes:
            warn_of_odd_draws(name, values)
        draws = labelled(name, values, self.draw_shape, axes)
        return cast(Answer, Posterior(draws, notes, origin=self._origin))

    def _answer_notes(self, conditions: Conditions) -> list[str]:
        return self._covariate_notes(conditions)


def by_draw_and_row(
    function: Callable[..., Any], life: Family, arrays: Sequence[np.ndarray], size: tuple[int, int]
) -> np.ndarray:
    """`function` of lives of this (draws, rows) size, with further axes for those of `arrays`."""
    shape = arrays[0].shape if len(arrays) else ()
    life = life.map(lambda p: np.reshape(p, np.shape(p) + (1,) * len(shape)) if np.ndim(p) else p)
    return np.broadcast_to(function(life, *arrays), (*size, *shape))
