"""The package's layers, and what a family may declare or override."""

import ast
import graphlib
import inspect
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import PYTHON, Rayleigh, mixed_data, pymc_log_density

import relife_pymc as rl
from relife_pymc import ops
from relife_pymc.model import observations
from relife_pymc.model.likelihood import Rows

PACKAGE = Path(rl.__file__).parent
# Each may import only from those before it; those on one line, not from each other.
LAYERS = [
    ["core", "ops"],
    ["families", "io"],
    ["model"],
    ["_script", "inference", "inputs", "storage", "symbolic"],
    ["results"],
    ["decisions", "maximum_likelihood"],
    ["prior_recipes"],
    ["fitting"],
    ["fleet", "plots"],
    ["reporting"],
    ["kinds"],
    ["_released", "datasets"],
    ["_api"],
    ["__init__"],
    ["cli"],
    ["__main__"],
]


def imports(path):
    """The package's files that a file imports, inside functions too, but not for types alone."""
    nodes = [ast.parse(path.read_text(encoding="utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            continue
        nodes += ast.iter_child_nodes(node)
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                inner = module / name.name
                options = [inner.with_suffix(".py"), inner / "__init__.py"]
                options += [module.with_suffix(".py"), module / "__init__.py"]
                yield next(o for o in options if o.is_file()).relative_to(PACKAGE).as_posix()


def test_imports_run_one_way():
    graph = {p.relative_to(PACKAGE).as_posix(): set(imports(p)) for p in PACKAGE.rglob("*.py")}
    graphlib.TopologicalSorter(graph).prepare()  # raises if there is a cycle
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    for source, targets in graph.items():
        for target in targets:
            above, below = (name.split("/")[0].removesuffix(".py") for name in (source, target))
            assert above == below or depth[above] > depth[below], (source, target)


def test_public_calls_say_what_they_return():
    calls = {name: getattr(rl, name) for name in rl.__all__}
    for name, owner in list(calls.items()):
        for member, value in inspect.getmembers(owner) if inspect.isclass(owner) else ():
            inner = getattr(value, "fget", None) or getattr(value, "func", None)
            calls[f"{name}.{member}"] = inner or value
    vague = [
        name
        for name, call in calls.items()
        if "._" not in name and getattr(call, "__annotations__", {}).get("return") == "Any"
    ]
    assert not vague


class Marked(Rayleigh):
    """Its own life functions are off by a known factor, so that their use shows."""

    name = "marked"

    def mttf(self):
        return 2 * self.sigma

    def quantile(self, p):
        return 3 * self.sigma * p

    def hazard(self, t):
        return 5 * t / self.sigma**2


@pytest.mark.parametrize("formula", [None, "x"])
def test_a_familys_own_life_functions_are_used(formula):
    at = {"x": 2} if formula else None
    fit = rl.fit(mixed_data(), Marked, formula=formula, random_seed=1)
    sigma = np.exp(fit["coef"].draws.values @ [1, 2]) if formula else fit["sigma"].draws.values
    assert_allclose(fit.mttf(at).draws, 2 * sigma)
    assert_allclose(fit.b_life(10, at).draws, 0.3 * sigma)
    assert_allclose(fit.hazard(7, at).draws, 35 / sigma**2)
    assert_allclose(fit.reliability(7, at).draws, stats.rayleigh(scale=sigma).sf(7))
    ml = rl.mle(mixed_data(), Marked, formula=formula)
    assert ml.mttf(at) == pytest.approx(2 / 3 * ml.quantile(1, at))


class Shocked(rl.Weibull):
    def log_hazard_at(self, x):
        return ops.logaddexp(super().log_hazard_at(x), np.log(0.01))

    def cumhaz_at(self, x):
        return super().cumhaz_at(x) + 0.01 * ops.exp(x)


def test_a_subclass_with_another_hazard_drops_its_parents_closed_forms():
    life = Shocked(2, 100)
    assert life.quantile(1 - np.exp(-0.75)) == pytest.approx(50)
    assert life.mttf() == pytest.approx(
        100 * np.sqrt(np.pi) * np.exp(0.25) * stats.norm.sf(0.5**0.5)
    )


class Aged(rl.Family):
    """A Rayleigh life that starts at an age `used`: two times, of which one is the scale."""

    name = "aged"
    parameters = (rl.Parameter("sigma", "scale"), rl.Parameter("used", "scale"))
    scale_name = "sigma"

    def log_hazard_at(self, x):
        return ops.log(ops.exp(x) + self.used) - 2 * ops.log(self.sigma)

    def cumhaz_at(self, x):
        return ops.exp(x) * (ops.exp(x) / 2 + self.used) / self.sigma**2


def test_a_declared_scale_beside_another_time():
    data = mixed_data()
    assert [p.link.name for p in rl.defective("lognormal").parameters] == [
        "identity",
        "log",
        "logit",
    ]
    ml = rl.mle(data, Aged, fixed={"used": 5})
    fit = rl.fit(data, Aged, fixed={"used": 5}, priors={"rate": rl.between(1e-3, 1)}, random_seed=1)
    assert_allclose(fit["sigma"].draws, 1 / fit["rate"].draws)
    assert fit["used"].mean() == 5
    assert fit["sigma"].median() == pytest.approx(ml["sigma"], abs=0.3 * ml.se["sigma"])
    with pytest.raises(ValueError, match="scale_name"):
        type("Wrong", (rl.Weibull,), {"scale_name": "beta"})


class EarlyFailures(rl.LifeData):
    """Only the units that fail before age 10 are ever heard of."""


@dataclass(frozen=True)
class TruncatedRows(Rows):
    x: np.ndarray

    def log_probability(self, life):
        return life.log_pdf_at(self.x) - ops.log_cdf(life.log_cumhaz_at(np.log(10.0)))


class Truncated(observations.Lives):
    kind, data_class = "truncated", EarlyFailures

    def row_sets(self):
        return [TruncatedRows(np.arange(len(self.count)), self.count, np.log(self.distinct.time))]


def test_a_kind_of_observation_is_one_class_and_one_entry(monkeypatch, tmp_path):
    monkeypatch.setattr(observations, "OBSERVATIONS", [*observations.OBSERVATIONS, Truncated])
    t, prior = np.array([0.5, 1, 2, 4, 8]), pm.Gamma.dist(3, 10)
    rl.fit(EarlyFailures(t), "exponential", priors={"rate": prior}, random_seed=1).save(
        tmp_path / "a.nc"
    )
    fit, rate = rl.load(tmp_path / "a.nc"), np.linspace(1e-3, 2, 2000)
    density = stats.gamma(3, scale=0.1).logpdf(rate)
    density += stats.truncexpon(10 * rate, scale=1 / rate).logpdf(t[:, None]).sum(axis=0)
    mean = np.average(rate, weights=np.exp(density))
    assert fit["rate"].mean() == pytest.approx(mean, abs=0.1 * fit["rate"].sd())
    assert pymc_log_density(fit.model, {"rate": rate[300]}, PYTHON) == pytest.approx(density[300])
