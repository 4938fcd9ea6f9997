"""What several test modules share."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor

import relife_pymc as rl
from relife_pymc import ops

# The papers' models solved by grid quadrature, in NumPy and SciPy alone.
REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text())
POSTERIORS = [name for name, case in REFERENCE.items() if "posterior" in case]
PYTHON = pytensor.compile.Mode(linker="py", optimizer=None)


class Rayleigh(rl.Family):
    """A user's family, with nothing but the two required formulas."""

    name = "rayleigh"
    parameters = (rl.Parameter("sigma", "scale"),)

    def log_hazard_at(self, x):
        return x - 2 * ops.log(self.sigma)

    def cumhaz_at(self, x):
        return ops.exp(2 * (x - ops.log(self.sigma))) / 2


def case_arguments(name):
    case = REFERENCE[name]
    model = {"formula": case.get("formula"), "fixed": case.get("fixed")}
    return rl.datasets.load(case["dataset"]), case["family"], model


def fit_case(name, **options):
    data, family, model = case_arguments(name)
    priors = {k: getattr(pm, v[0]).dist(*v[1:]) for k, v in REFERENCE[name]["priors"].items()}
    with warnings.catch_warnings():
        if name == "weibull/halfbeak":  # the paper's point is that it misfits
            warnings.filterwarnings("ignore", "The model does not fit")
        return rl.fit(data, family, priors=priors, **model, **{"random_seed": 1, **options})


def quantity(result, key):
    """Look up a key of the reference: "k", "coef[1]", "mttf" or "hazard(23.13)"."""
    if key.startswith("coef["):
        return result[result.spec.labels[int(key[5])]]
    if key == "mttf":
        return result.mttf()
    if "(" in key:
        function, t = key.rstrip(")").split("(")
        return getattr(result, function)(float(t))
    return result[key]


@contextmanager
def unwarned():
    """For tests in which our warnings may come or not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.ReliabilityWarning)
        yield


def mixed_data(seed=0, n=40, **extra):
    """Weibull lives with every kind of row, late entry, counts and covariates."""
    rng = np.random.default_rng(seed)
    x = rng.normal(3, 1, n)
    t = 20 * np.exp(0.3 * x) * rng.weibull(1.8, n)
    kind = np.arange(n) % 5
    lower = np.select([kind == 2, kind == 3, kind == 4], [0.8 * t, 0, 0.7 * t], t)
    upper = np.select([kind == 2, kind > 2], [np.inf, 1.3 * t], t)
    covariates = {"x": x, "supplier": np.array(["A", "B", "C"])[np.arange(n) % 3]}
    entry = np.where(np.arange(n) % 4 == 0, 0.3 * t, 0)
    count = rng.integers(1, 4, n)
    return rl.LifeData.from_intervals(
        lower, upper, count=count, entry=entry, covariates=covariates, **extra
    )


def scipy_log_likelihood(dist, data):
    """Each row's log-likelihood for one unit, from a frozen SciPy distribution."""
    with np.errstate(divide="ignore"):
        mass = np.log(dist.sf(np.maximum(data.lower, data.entry)) - dist.sf(data.upper))
    return np.where(data.lower == data.upper, dist.logpdf(data.lower), mass) - dist.logsf(
        data.entry
    )


def pymc_log_density(model, draw, mode):
    """The model's log density, without a Jacobian, at values of its free variables."""
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    logp = plain.compile_fn(plain.logp(), mode=mode)
    with np.errstate(all="ignore"):
        return float(logp({rv.name: draw[rv.name] for rv in plain.free_RVs}))


def repair_log(repair, systems=6, end=300.0, seed=0):
    """Weibull(2.5, 100) systems with a covariate; Kijima's q is 0.4."""
    rng, rows = np.random.default_rng(seed), []
    q = {"minimal": 1, "perfect": 0}.get(repair, 0.4)
    for system in range(systems):
        now = virtual = 0.0
        while True:
            gap = 100 * ((virtual / 100) ** 2.5 + rng.exponential()) ** 0.4 - virtual
            now += gap
            virtual = q * (virtual + gap) if repair == "kijima2" else virtual + q * gap
            if now > end:
                break
            rows.append((now, system))
    covariates = {"load": {system: system % 3 / 2 for system in range(systems)}}
    ends = dict.fromkeys(range(systems), end)
    return rl.RepairData(*zip(*rows, strict=True), ends, covariates=covariates)
