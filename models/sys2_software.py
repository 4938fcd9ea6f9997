"""Srivastava and Kumar (2011): the EP model on 86 software failures.

Their alpha is our gamma, and their lambda our rate.
"""

import relife_pymc as rl

data = rl.datasets.load("sys2_software")
ml = rl.mle(data, "exponential_power")
network = rl.mle(data, "exponential_power", method="neural_network", random_seed=1)
starts = [{"gamma": 0.2, "rate": 0.01}, {"gamma": 1.0, "rate": 0.1}]
fit = rl.fit(
    data,
    "exponential_power",
    priors="vague_gamma",
    chains=2,
    draws=7000,
    tune=5000,
    thin=5,
    initvals=starts,
    random_seed=1,
)

print(__doc__, data, sep="\n")
table = ml.summary().loc[["gamma", "rate"], ["estimate", "se"]]
table = table.assign(paper=[0.905869, 0.001531], paper_se=[0.085236, 0.000112])
print(table.assign(network=[network["gamma"], network["rate"]]))
print(f"Log-likelihood {ml.loglik:.4f}; paper -592.7172")
print(ml.ks_test(), "The paper has D = 0.0514, p = 0.9683.", sep="\n")
print(fit.summary().to_string())
