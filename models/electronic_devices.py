"""Shehla and Khan (2016): the EP model on 18 electronic devices."""

import relife_pymc as rl

data = rl.datasets.load("electronic_devices")
fit = rl.fit(data, "exponential_power", priors="half_cauchy", method="independence", random_seed=1)

print(__doc__, data, sep="\n")
table = fit.summary()[["mean", "sd"]].assign(paper_mean=[0.911, 273.52])
table[["lower", "upper"]] = [fit[name].eti(0.95) for name in table.index]
print(table.assign(paper_lower=[0.721, 230.14], paper_upper=[1.17, 326.033]).to_string())
deviance = -2 * fit.log_likelihood().sum("row").mean()
print(f"Mean deviance {deviance:.2f}; paper 219.42. The paper's intervals are too narrow.")
print(f"Probability of a bathtub hazard: {fit.prob_bathtub():.2f}")
