"""Shehla and Khan (2016), Tables 2 to 4 and Figure 5: the EP model on 15 simulated lives."""

import numpy as np

import relife_pymc as rl

data = rl.datasets.load("ep_simulated")
model = {"family": "exponential_power", "priors": "half_cauchy", "random_seed": 1}
laplace = rl.fit(data, **model, method="laplace", optimizer="Nelder-Mead")
sir, chain = (rl.fit(data, **model, method=method) for method in ("sir", "independence"))

print(__doc__, data, sep="\n")
table = laplace.mode[["mode_unconstrained", "sd_unconstrained"]]
print("\nLaplace, log scale\n", table.assign(paper_mode=[0.15, 3.38], paper_sd=[0.23, 0.13]))
for fit, means, sds in ((sir, [0.07, 3.40], [0.23, 0.14]), (chain, [0.14, 3.38], [0.14, 0.08])):
    logs = np.log(fit.idata.posterior["gamma"]), np.log(fit.idata.posterior["alpha"])
    print(f"\n{fit.method}, log scale")
    for x, mean, sd in zip(logs, means, sds, strict=True):
        print(f"  {x.name}: {x.mean():.2f} (sd {x.std():.2f}); paper {mean} (sd {sd})")
print("\nhazard(23.13):", chain.hazard(23.13).eti().round(3), "paper [0.06 0.11]")
print("reliability(23.13):", chain.reliability(23.13).eti().round(3), "paper [0.22 0.42]")
print("The paper's independence-Metropolis results are too narrow.")
