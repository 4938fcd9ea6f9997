"""Akhtar and Khan (2014), Tables 5 and 6: log-Burr regression of breakdown time on log voltage."""

import relife_pymc as rl

# k: modes of the intercept, the slope and log sigma; their sds; means, with sigma itself
PAPER = {
    1: ([62.90, -17.35, -0.16], [6.11, 1.74, 0.10], [62.73, -17.30, 0.88]),
    30: ([64.87, -17.74, 0.23], [5.62, 1.61, 0.09], [65.18, -17.83, 1.29]),
}

data = rl.datasets.load("insulating_fluid")
print(__doc__, data, sep="\n")
fits = {}
for k, (modes, sds, means) in PAPER.items():
    model = {"formula": "log(voltage)", "fixed": {"k": k}, "priors": "half_cauchy"}
    fit = rl.fit(data, "log_burr", **model, method="sir", optimizer="L-BFGS", random_seed=1)
    fits[k] = fit
    table = fit.mode[["mode_unconstrained", "sd_unconstrained"]].drop("k")
    table = table.assign(
        paper_mode=modes, paper_sd=sds, mean=fit.summary()["mean"], paper_mean=means
    )
    print(f"\nk = {k}", table.to_string(), sep="\n")
print("The paper's modes stop a little short of the optimum.")
