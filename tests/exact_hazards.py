"""Each family's cumulative hazard in mpmath, written apart from the package."""

import mpmath as mp
import numpy as np
from support import Rayleigh

import relife_pymc as rl


def from_tails(cdf, sf):
    return -mp.log1p(-cdf) if cdf < 0.5 else -mp.log(sf)


def weibull(t, beta, eta):
    return (t / eta) ** beta


def lognormal(t, mu, sigma):
    z = (mp.log(t) - mu) / sigma
    return from_tails(mp.ncdf(z), mp.ncdf(-z))


def burr(t, mu, sigma, k=1):
    return k * mp.log1p(mp.exp((mp.log(t) - mu) / sigma) / k)


def gamma(t, k, theta):
    if k > 1e4:  # mpmath's series do not converge
        x, away = t / theta, mp.sqrt(k) * np.array([0, 1, 3, 6, 10, 20, 60])
        ages = x + away if x > k else [max(age, 0) for age in x - away[::-1]]
        tail = mp.quad(lambda x: mp.exp((k - 1) * mp.log(x) - x - mp.loggamma(k)), ages)
        return -mp.log(tail) if x > k else -mp.log1p(-tail)
    if t / theta < k + 5:
        return -mp.log1p(-mp.gammainc(k, 0, t / theta, True))
    return -mp.log(mp.gammainc(k, t / theta, mp.inf, True))


def generalized_gamma(t, mu, sigma, q):
    k = 1 / q**2
    u = k * mp.exp(q * (mp.log(t) - mu) / sigma)
    if q > 0 and u > 1e9:  # where mpmath is slow, and no unit is left
        return u - (k - 1) * mp.log(u) + mp.loggamma(k)
    if u < k + 1:
        tail, is_cdf = mp.gammainc(k, 0, u, True), q > 0
    else:
        tail, is_cdf = mp.gammainc(k, u, mp.inf, True), q < 0
    return -mp.log1p(-tail) if is_cdf else -mp.log(tail)


def normal(t, mu, sigma):
    with mp.workdps(140):
        return mp.log(mp.ncdf(mu / sigma) / mp.ncdf((mu - t) / sigma))


def mixture(t, beta, eta, mu, sigma, weight):
    parts = [(weight, weibull(t, beta, eta)), (1 - weight, lognormal(t, mu, sigma))]
    return from_tails(
        sum(-w * mp.expm1(-H) for w, H in parts), sum(w * mp.exp(-H) for w, H in parts)
    )


# Each cumulative hazard as a textbook writes it.
CUMHAZ = {
    rl.Exponential: lambda t, rate: rate * t,
    rl.Weibull: weibull,
    rl.LogNormal: lognormal,
    rl.LogLogistic: burr,
    rl.LogBurr: burr,
    rl.Gamma: gamma,
    rl.Gompertz: lambda t, a, b: a / b * mp.expm1(b * t),
    rl.LogLinear: lambda t, a, b: a / b * mp.expm1(b * t),
    rl.ExponentialPower: lambda t, gamma, alpha: mp.expm1((t / alpha) ** gamma),
    rl.LFR: lambda t, a, b: a * t + b * t**2 / 2,
    rl.NLFR: lambda t, a, b, k: a * t + (b * t) ** k,
    rl.AdditiveWeibull: lambda t, *p: weibull(t, *p[:2]) + weibull(t, *p[2:]),
    rl.competing_risks("lognormal", "weibull"): lambda t, *p: (
        lognormal(t, *p[:2]) + weibull(t, *p[2:])
    ),
    rl.defective("weibull"): lambda t, b, e, p: -mp.log1p(p * mp.expm1(-weibull(t, b, e))),
    rl.GeneralizedGamma: generalized_gamma,
    rl.Normal: normal,
    rl.Gumbel: lambda t, mu, sigma: mp.exp(-mu / sigma) * mp.expm1(t / sigma),
    rl.mixture("weibull", "lognormal"): mixture,
    rl.shifted("weibull"): lambda t, beta, eta, start: weibull(max(t - start, 0), beta, eta),
    Rayleigh: lambda t, sigma: t**2 / (2 * sigma**2),
}


def exact_cumhaz(life):
    params = [mp.mpf(float(v)) for v in life.params.values()]
    return lambda t: CUMHAZ[type(life)](mp.mpf(t), *params)


def exact_hazard(cumhaz, t):
    return mp.diff(lambda x: cumhaz(mp.exp(x)), mp.log(t)) / t
