"""Akhtar and Khan (2014), Tables 1 to 3: the log-Burr model on 96 locomotive controls."""

import numpy as np

import relife_pymc as rl

# k: modes of mu and log sigma, their sds, means of mu and sigma, mean deviance of log time
PAPER = {
    1: ([5.08, -0.96], [0.09, 0.15], [5.09, 0.40], 149.04),
    30: ([5.21, -0.85], [0.09, 0.15], [5.22, 0.45], 149.44),
}

data = rl.datasets.load("locomotive_controls")
print(__doc__, data, sep="\n")
fits, deviances = {}, {}
for k, (modes, sds, means, paper_deviance) in PAPER.items():
    fit = rl.fit(
        data, "log_burr", fixed={"k": k}, priors="half_cauchy", method="sir", random_seed=1
    )
    table = fit.mode[["mode_unconstrained", "sd_unconstrained"]].drop("k")
    table = table.assign(
        paper_mode=modes, paper_sd=sds, mean=fit.summary()["mean"], paper_mean=means
    )
    print(f"\nk = {k}", table.to_string(), sep="\n")
    deviance = -2 * (fit.log_likelihood().sum("row").mean() + np.log(data.time[data.failed]).sum())
    print(f"Mean deviance of log time {deviance:.2f}; paper {paper_deviance}")
    fits[k], deviances[k] = fit, deviance
