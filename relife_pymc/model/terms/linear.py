"""A linear predictor: its free variables, and their map to coefficients in the user's units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import listing
from ..ops import Value
from .formula import Design
from .priors import Prior, as_prior
from .variables import Variable

REAL = (-np.inf, np.inf)


class Predictor:
    """X @ coef, held as `raw @ (X - reference)` so that raw covariates cost no precision.

    Terms with no prior from the user share one variable, `<name>_whitened`: coefficients of the
    centred, orthonormal covariates. Its prior is the same under any linear recoding.
    """

    def __init__(
        self,
        name: str,
        design: Design,
        count: np.ndarray,
        priors: Any,
        intercept: tuple[float, float] | None,
        effect_sd: float,
    ) -> None:
        """`intercept` is the default prior's centre and sd; None if a baseline stands for it."""
        self.name, self.design, self.terms = name, design, design.terms
        self.dim = name.replace("coef", "term", 1)
        if not self.terms:
            raise ValueError(f"the formula {design.formula!r} has no term to estimate")
        matrix, size = design.training, len(self.terms)
        self.has_intercept = intercept is not None and self.terms[0] == "Intercept"
        weights = count / count.sum()
        offset = design.offset(matrix)
        self.mean_offset = 0.0 if offset is None else float(weights @ offset)
        self.mean = weights @ matrix
        self.mean[0] *= not self.has_intercept
        centre = self.mean if self.has_intercept or intercept is None else np.zeros(size)
        root = _root(matrix, centre, weights, self.terms)
        self.sd = np.linalg.norm(root, axis=0)
        self.is_flag = ((matrix == 0) | (matrix == 1)).all(axis=0)
        # Where the search starts: every unit has the typical life.
        level, level_sd = intercept or (0.0, effect_sd)
        guess = linalg.cho_solve((root, False), weights @ (matrix - centre) * level)

        own = self._own_priors(priors)
        centred = self.has_intercept and isinstance(own, dict) and 0 not in own
        self.move_reference(self.mean if centred else np.zeros(size), centred)
        # One step along a column of `directions` moves the predictor by about 1.
        self.directions = np.linalg.inv(root)
        if self.has_intercept and not centred:
            self.directions[0] -= self.mean @ self.directions
            guess[0] -= self.mean_offset

        self.maps: list[tuple[Variable, np.ndarray]] = []
        if isinstance(own, Prior):
            self.maps.append((Variable(name, own, guess, size=size, dim=self.dim), np.eye(size)))
            return
        for j, prior in own.items():
            variable = Variable(f"{name}_{j}", prior, guess[j], note=f"{name}[{self.terms[j]}]")
            self.maps.append((variable, np.eye(size)[[j]]))
        if rest := [j for j in range(size) if j not in own]:
            part = _upper(root[:, rest])
            mapping = np.zeros((len(rest), size))
            mapping[:, rest] = np.linalg.inv(part).T
            sds = np.full(len(rest), effect_sd)
            sds[0] = level_sd if centred else effect_sd
            mean = (part @ guess[rest]).round(12) + 0.0
            note = f"for {listing(self.terms[j] for j in rest)}, centred and orthonormal"
            prior = Prior("Normal", (mean, sds))
            variable = Variable(f"{name}_whitened", prior, mean, True, len(rest), note=note)
            self.maps.append((variable, mapping))

    def _own_priors(self, priors: Any) -> Prior | dict[int, Prior]:
        if not isinstance(priors, Mapping):
            return as_prior(self.name, priors, REAL, len(self.terms))
        terms = [term.replace(" ", "") for term in self.terms]
        own = {}
        for term, given in priors.items():
            if str(term).replace(" ", "") not in terms:
                raise ValueError(
                    f"prior for unknown term {term!r} of {self.name}; "
                    f"its terms are {listing(self.terms)}"
                )
            own[terms.index(term.replace(" ", ""))] = as_prior(f"{self.name}[{term}]", given, REAL)
        return dict(sorted(own.items()))

    def move_reference(self, reference: np.ndarray, with_offset: bool) -> None:
        self.reference = reference
        self.reference_offset = self.mean_offset if with_offset else 0.0

    def code(self, matrix: np.ndarray) -> dict[str, np.ndarray]:
        """What `value` needs of some rows, with rows on the last axis."""
        coded = {self.name: np.ascontiguousarray((matrix - self.reference).T)}
        if (offset := self.design.offset(matrix)) is not None:
            coded[f"{self.name} offset"] = offset - self.reference_offset
        return coded

    def raw(self, values: Mapping[str, Value]) -> Value:
        parts = [
            values[v.name] * mapping[0] if v.size is None else values[v.name] @ mapping
            for v, mapping in self.maps
        ]
        return sum(parts[1:], parts[0])

    def value(self, values: Mapping[str, Value], coded: Mapping[str, np.ndarray]) -> Value:
        linear = self.raw(values) @ coded[self.name]
        offset = coded.get(f"{self.name} offset")
        return linear if offset is None else linear + offset

    def at_zero(self, values: Mapping[str, Value]) -> Value:
        """What the predictor gains from the reference to all covariates 0."""
        moved = (self.raw(values) * self.reference).sum(axis=-1, keepdims=True)
        return -moved - self.reference_offset

    def coef(self, values: Mapping[str, Value]) -> Value:
        if not self.has_intercept:
            return self.raw(values)
        return self.raw(values) + self.at_zero(values) * np.eye(len(self.terms))[0]

    def values_for(self, coef: np.ndarray) -> dict[str, np.ndarray]:
        """The inverse of `coef`."""
        raw = np.array(coef, float)
        raw[0] += (raw @ self.reference + self.reference_offset) * self.has_intercept
        flat = np.linalg.solve(np.vstack([mapping for _, mapping in self.maps]).T, raw)
        parts = np.split(flat, np.cumsum([len(mapping) for _, mapping in self.maps])[:-1])
        return {v.name: part for (v, _), part in zip(self.maps, parts, strict=True)}


def _upper(matrix: np.ndarray) -> np.ndarray:
    """The R of a QR decomposition, made unique by a positive diagonal."""
    r = np.linalg.qr(matrix, mode="r")
    r = np.vstack([r, np.zeros((matrix.shape[1] - len(r), matrix.shape[1]))])
    return r * np.where(np.diag(r) < 0, -1, 1)[:, None]


def _root(
    matrix: np.ndarray, centre: np.ndarray, weights: np.ndarray, terms: list[str]
) -> np.ndarray:
    """R with R'R the weighted second moments about `centre`. Refuses terms that add nothing."""
    blocks = [
        _upper((matrix[i : i + 8192] - centre) * np.sqrt(weights[i : i + 8192, None]))
        for i in range(0, len(matrix), 8192)
    ]
    root = _upper(np.vstack(blocks))
    sd = np.linalg.norm(root, axis=0)
    for j, term in enumerate(terms):
        if sd[j] <= 1e-13 * abs(centre[j]) or (np.ptp(matrix[:, j]) == 0 and centre[j]):
            raise ValueError(f"{term!r} is constant, so its effect cannot be estimated; drop it")
        if root[j, j] <= 1e-7 * sd[j]:
            share = np.abs(linalg.solve_triangular(root[:j, :j], root[:j, j])) * sd[:j] / sd[j]
            others = [t for t, s in zip(terms, share, strict=False) if s > 1e-6]
            raise ValueError(
                f"{term!r} is a linear combination of {listing(others)}, so their effects cannot "
                "be told apart; drop one"
            )
    return root
