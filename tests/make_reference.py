"""Solve the papers' models by quadrature: `python tests/make_reference.py > tests/reference.json`.

This is the truth that the samplers are tested against, so it uses NumPy and SciPy alone and
shares no code with the package.

The file has 7 digits for maxima and 5 for posterior summaries. Trust the ends of an HPD interval
only to a few hundredths of a posterior sd: sliding the interval barely changes its width.
"""

import json
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from scipy import interpolate, linalg, optimize, special, stats

DATASETS = Path(__file__).parents[1] / "datasets"


# The families. Each returns the log hazard and the cumulative hazard at time t.


def exponential_power(t, gamma, alpha=None, rate=None):
    z = (t / alpha if rate is None else t * rate) ** gamma
    return np.log(gamma * z / t) + z, np.expm1(z)


def log_burr(t, mu, sigma, k):
    z = (np.log(t) - mu) / sigma
    log_base = np.logaddexp(0, z - np.log(k))
    return z - log_base - np.log(sigma * t), k * log_base


def nlfr(t, a, b, k):
    wear = (b * t) ** k
    return np.log(a + k * wear / t), a * t + wear


def lfr(t, a, b):
    return np.log(a + b * t), a * t + b * t**2 / 2


def weibull(t, beta, rate):
    z = (rate * t) ** beta
    return np.log(beta * z / t), z


def mttf(family, **p):
    """The integral of the reliability over all time."""
    if family is weibull:
        return special.gamma(1 + 1 / p["beta"]) / p["rate"]
    if family is lfr:
        return np.sqrt(np.pi / (2 * p["b"])) * special.erfcx(p["a"] / np.sqrt(2 * p["b"]))
    # The NLFR has no closed form. Its reliability is below exp(-30) past `end`.
    end = 30 ** (1 / p["k"]) / p["b"]
    total = 0
    for node, weight in zip(*special.roots_sh_legendre(48), strict=True):
        total += weight * np.exp(-nlfr(node * end, **p)[1])
    return end * total


# The cases.

REAL_PARAMETERS = {"mu", "coef[0]", "coef[1]"}  # the others are positive
HALF_CAUCHY = ["HalfCauchy", 25]
WIDE_NORMAL = ["Normal", 0, 1000]
VAGUE_GAMMA = ["Gamma", 0.001, 0.001]
COVARIATES = {"x": lambda rows: rows["x"], "log(voltage)": lambda rows: np.log(rows["voltage"])}


@dataclass
class Case:
    dataset: str
    family: object
    start: dict  # a rough guess at each parameter, from which the searches optimise
    priors: dict | None = None  # None for Thach's Gamma(50, 50 / MLE)
    formula: str | None = None
    fixed: dict = field(default_factory=dict)
    derived: tuple = ()
    bathtub: bool = False


def all_cases():
    cases = {}
    priors = {"gamma": HALF_CAUCHY, "alpha": HALF_CAUCHY}
    for dataset, alpha in {
        "ep_simulated": 30,
        "electronic_devices": 300,
        "transistors": 40,
    }.items():
        start = {"gamma": 1, "alpha": alpha}
        cases[f"ep/{dataset}"] = Case(dataset, exponential_power, start, priors, bathtub=True)
    cases["ep/ep_simulated"].derived = ("hazard(23.13)", "reliability(23.13)")
    cases["ep/ep_regression_simulated"] = Case(
        "ep_regression_simulated",
        exponential_power,
        start={"coef[0]": 1, "coef[1]": 2, "gamma": 1},
        priors={"coef": WIDE_NORMAL, "gamma": HALF_CAUCHY},
        formula="x",
    )
    cases["ep/sys2_software"] = Case(
        "sys2_software",
        exponential_power,
        start={"gamma": 1, "rate": 0.001},
        priors={"gamma": VAGUE_GAMMA, "rate": VAGUE_GAMMA},
    )
    for k in (1, 30):
        cases[f"log_burr_k{k}/locomotive_controls"] = Case(
            "locomotive_controls",
            log_burr,
            start={"mu": 5, "sigma": 1},
            priors={"mu": WIDE_NORMAL, "sigma": HALF_CAUCHY},
            fixed={"k": k},
        )
        cases[f"log_burr_k{k}/insulating_fluid"] = Case(
            "insulating_fluid",
            log_burr,
            start={"coef[0]": 60, "coef[1]": -17, "sigma": 1},
            priors={"coef": WIDE_NORMAL, "sigma": HALF_CAUCHY},
            formula="log(voltage)",
            fixed={"k": k},
        )
    for dataset, life in {"windshields": 3, "mice": 800, "halfbeak": 20_000}.items():
        starts = {
            # The NLFR's likelihood can be unbounded as k grows: we want the interior maximum.
            nlfr: {"a": 0.1 / life, "b": 1 / life, "k": 5},
            lfr: {"a": 0.1 / life, "b": 1 / life**2},
            weibull: {"beta": 3, "rate": 1 / life},
        }
        for family, start in starts.items():
            cases[f"{family.__name__}/{dataset}"] = Case(dataset, family, start, derived=("mttf",))
    return cases


CASES = all_cases()


class Model:
    """A case as functions of a point u, which holds each positive parameter as its logarithm.

    The first axis of u runs over the parameters; any further axes make it a grid of points.
    """

    def __init__(self, case):
        self.case = case
        self.names = list(case.start)
        self.rows = np.genfromtxt(DATASETS / f"{case.dataset}.csv", delimiter=",", names=True)

    def point(self, p):
        return np.array([p[n] if n in REAL_PARAMETERS else np.log(p[n]) for n in self.names])

    def parameters(self, u):
        pairs = zip(self.names, u, strict=True)
        return {name: x if name in REAL_PARAMETERS else np.exp(x) for name, x in pairs}

    def quantity(self, name, u):
        p = self.parameters(u)
        if name in p:
            return p[name]
        if name == "mttf":
            return mttf(self.case.family, **p)
        function, t = name.rstrip(")").split("(")
        log_hazard, cumulative_hazard = self.case.family(float(t), **p)
        return np.exp(log_hazard if function == "hazard" else -cumulative_hazard)

    def log_likelihood(self, u):
        p = self.parameters(u) | self.case.fixed
        intercept, slope = p.pop("coef[0]", None), p.pop("coef[1]", None)
        total = 0
        for row in self.rows:
            if self.case.formula:
                log_scale = intercept + slope * COVARIATES[self.case.formula](row)
                if self.case.family is log_burr:
                    p["mu"] = log_scale
                else:
                    p["alpha"] = np.exp(log_scale)
            log_hazard, cumulative_hazard = self.case.family(row["time"], **p)
            total += row["failed"] * log_hazard - cumulative_hazard
        return total

    def log_posterior(self, priors, u):
        """The density of the parameters themselves, up to a constant: it has no Jacobian."""
        total = self.log_likelihood(u)
        for name, x in self.parameters(u).items():
            total += log_prior(x, *priors[name.split("[")[0]])
        return total

    def log_jacobian(self, u):
        return sum(x for name, x in zip(self.names, u, strict=True) if name not in REAL_PARAMETERS)


def log_prior(x, kind, *arguments):
    if kind == "HalfCauchy":
        return stats.halfcauchy.logpdf(x, scale=arguments[0])
    if kind == "Normal":
        return stats.norm.logpdf(x, *arguments)
    shape, rate = arguments
    return stats.gamma.logpdf(x, shape, scale=1 / rate)


# Maxima.


def gradient(f, u, step=1e-5):
    return np.array([f(u + d) - f(u - d) for d in step * np.eye(len(u))]) / (2 * step)


def hessian(f, u, step=1e-4):
    return gradient(partial(gradient, f, step=step), u, step)


def maximize(f, start):
    """Climb by Nelder-Mead, then get the last digits by Newton's method."""
    u = optimize.minimize(lambda u: -f(u), start, method="Nelder-Mead").x
    for _ in range(10):
        step = np.linalg.solve(hessian(f, u), gradient(f, u))
        u = u - step
        if np.abs(step).max() < 1e-6:
            return u
    raise RuntimeError(f"No maximum found from {start}")


def lfr_on_boundary(rows):
    """The LFR's maximum and log-likelihood if it has a = 0, and otherwise None."""
    t, failed = rows["time"], rows["failed"]
    b = 2 * failed.sum() / np.sum(t**2)
    # The log-likelihood is concave, so its slope in a at this point decides.
    if np.sum(failed / (b * t) - t) > 0:
        return None
    log_hazard, cumulative_hazard = lfr(t, 0, b)
    return {"a": 0, "b": b}, np.sum(failed * log_hazard - cumulative_hazard)


# Quadrature.


def stretched_axis(points):
    """Nodes and widths that reach 33 sd either way, close in the middle and sparse in the tails."""
    s = np.linspace(-7, 7, points)
    return 2 * np.sinh(s / 2), np.cosh(s / 2)


class Marginal:
    """The posterior of one quantity, by the trapezoid rule on a grid around the mode.

    The grid is scaled by the Laplace covariance and turned so that its last axis runs the way the
    quantity grows. Smooth integrals need few nodes, but a probability has an edge, so that axis
    has many.

    The grid's reach also settles one number by convention. Under a half-Cauchy prior the EP's
    alpha has strictly no variance, because of values far too large for any sampler to visit.
    """

    def __init__(self, model, priors, mode, covariance, name):
        quantity = partial(model.quantity, name)
        root = np.linalg.cholesky(covariance)
        uphill = root.T @ gradient(quantity, mode)
        uphill /= np.linalg.norm(uphill)
        directions = root @ np.column_stack([linalg.null_space([uphill]), uphill])

        across = 101 if len(mode) == 2 else 25
        axes = [stretched_axis(across)] * (len(mode) - 1) + [stretched_axis(701)]
        nodes, widths = zip(*axes, strict=True)
        offsets = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1) @ directions.T
        u = np.moveaxis(mode + offsets, -1, 0)
        with np.errstate(all="ignore"):  # far corners overflow, where the density is nil
            log_density = model.log_posterior(priors, u) + model.log_jacobian(u)
            values = quantity(u)
            half_steps = np.abs(np.gradient(values, axis=-1)) / 2
        weights = np.exp(log_density - np.nanmax(log_density))
        weights *= np.prod(np.meshgrid(*widths, indexing="ij"), axis=0)

        kept = weights > 1e-16
        self.points, self.values, self.half_steps = u[:, kept], values[kept], half_steps[kept]
        self.weights = weights[kept] / weights[kept].sum()
        self.mean = self.expect(self.values)
        self.sd = np.sqrt(self.expect((self.values - self.mean) ** 2))

    def expect(self, values):
        return np.sum(self.weights * values)

    def cdf(self, x):
        """Each node's weight is spread evenly over the values of its cell."""
        with np.errstate(divide="ignore"):
            return self.expect(np.clip(0.5 + (x - self.values) / (2 * self.half_steps), 0, 1))

    def hpd(self, probability):
        """The interval of this probability whose two ends have the same density."""
        x = self.mean + self.sd * np.linspace(-4, 4, 65)
        cdf = interpolate.CubicSpline(x, [self.cdf(value) for value in x])
        density = cdf.derivative()

        def conditions(ends):
            lower, upper = ends
            return cdf(upper) - cdf(lower) - probability, self.sd * (
                density(upper) - density(lower)
            )

        found = optimize.root(conditions, [self.mean - 2 * self.sd, self.mean + 2 * self.sd])
        if not found.success:
            raise RuntimeError(found.message)
        return list(found.x)


def loss_estimates(marginal):
    """The Bayes estimates under Thach's two asymmetric losses."""
    x, estimates = marginal.values, {}
    for c in (-2, 2):
        estimates[f"linex({c})"] = -np.log(marginal.expect(np.exp(-c * x))) / c
        estimates[f"general_entropy({c})"] = marginal.expect(x**-c) ** (-1 / c)
    return estimates


# The file.


def rounded(value, digits=7):
    if isinstance(value, dict):
        return {key: rounded(item, digits) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item, digits) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{digits}g}")
    return value


def solve(case):
    """One case's entry in reference.json."""
    model = Model(case)
    entry = {"dataset": case.dataset, "family": case.family.__name__}
    if case.formula:
        entry["formula"] = case.formula
    if case.fixed:
        entry["fixed"] = case.fixed

    if case.family is lfr and (boundary := lfr_on_boundary(model.rows)):
        # Thach's prior needs a positive MLE, so there is no posterior.
        entry["mle"], entry["max_loglik"] = boundary
        return rounded(entry)

    quantities = [*model.names, *case.derived]
    best = maximize(model.log_likelihood, model.point(case.start))
    priors = case.priors
    if priors is None:
        priors = {name: ["Gamma", 50, 50 / x] for name, x in model.parameters(best).items()}
    entry["priors"] = priors
    entry["mle"] = {name: model.quantity(name, best) for name in quantities}
    entry["max_loglik"] = model.log_likelihood(best)

    log_posterior = partial(model.log_posterior, priors)
    mode = maximize(log_posterior, best)
    covariance = np.linalg.inv(-hessian(log_posterior, mode))
    entry["mode"] = model.parameters(mode)
    sds = np.sqrt(np.diag(covariance))
    entry["mode_sd_unconstrained"] = dict(zip(model.names, sds, strict=True))

    marginals = {name: Marginal(model, priors, mode, covariance, name) for name in quantities}
    entry["posterior"] = {
        name: rounded({"mean": m.mean, "sd": m.sd, "hpd95": m.hpd(0.95)}, digits=5)
        for name, m in marginals.items()
    }
    grid = marginals[model.names[0]]  # any of the grids would do
    mean = model.point({name: marginals[name].mean for name in model.names})
    entry["mean_deviance"] = -2 * grid.expect(model.log_likelihood(grid.points))
    entry["loglik_at_mean"] = model.log_likelihood(mean)
    entry["dic"] = 2 * entry["mean_deviance"] + 2 * entry["loglik_at_mean"]

    if case.bathtub:
        entry["prob_bathtub"] = rounded(marginals["gamma"].cdf(1), digits=3)
    if case.family is log_burr:
        # Akhtar and Khan's deviances are of log t, whose density is t times that of t.
        log_times = model.rows["failed"] * np.log(model.rows["time"])
        entry["log_time_deviance_shift"] = -2 * log_times.sum()
    if case.family is nlfr:
        entry["estimates_of_k"] = loss_estimates(marginals["k"])
    return rounded(entry)


if __name__ == "__main__":
    lines = [f'"{name}": {json.dumps(solve(case))}' for name, case in CASES.items()]
    print("{", ",\n".join(lines), "}", sep="\n")
