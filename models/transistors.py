"""Shehla and Khan (2016): the EP model on 34 transistors, 3 of them censored."""

import relife_pymc as rl

data = rl.datasets.load("transistors")
fit = rl.fit(data, "exponential_power", priors="half_cauchy", method="independence", random_seed=1)

print(__doc__, data, sep="\n")
table = fit.summary()[["mean", "sd"]].assign(paper_mean=[0.85, 36.12])
table[["lower", "upper"]] = [fit[name].eti(0.95) for name in table.index]
print(table.assign(paper_lower=[0.71, 30.84], paper_upper=[1.01, 41.86]).to_string())
deviance = -2 * fit.log_likelihood().sum("row").mean()
print(f"Mean deviance {deviance:.2f}; paper 254.39. The paper's intervals are too narrow.")
print(f"Probability of a bathtub hazard: {fit.prob_bathtub():.2f}")
