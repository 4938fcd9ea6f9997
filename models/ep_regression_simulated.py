"""Shehla and Khan (2016), Tables 5 to 7: EP regression on 15 simulated lives."""

import relife_pymc as rl

data = rl.datasets.load("ep_regression_simulated")
model = {"family": "exponential_power", "formula": "x", "priors": "half_cauchy", "random_seed": 1}
sir, chain = (rl.fit(data, **model, method=method) for method in ("sir", "independence"))

print(__doc__, data, sep="\n")
table = chain.mode[["mode_unconstrained", "sd_unconstrained"]]
table = table.assign(paper_mode=[1.13, 1.69, 0.17], paper_sd=[0.25, 0.45, 0.23])
print("\nLaplace (gamma on the log scale)\n", table)
for fit, means, sds in ((sir, [1.20, 1.57], [0.27, 0.51]), (chain, [1.13, 1.68], [0.15, 0.26])):
    table = fit["coef"].summary()[["mean", "sd"]]
    print(f"\n{fit.method}\n", table.assign(paper_mean=means, paper_sd=sds))
print("The paper's independence-Metropolis results are too narrow.")
