"""Thach, Bris, Volf and Coolen, Tables 8 and 9: the NLFR on the U.S.S. Halfbeak's diesel engine."""

import relife_pymc as rl

data = rl.datasets.load("halfbeak")
ml = rl.mle(data, "nlfr", method="cross_entropy", random_seed=1)
# The LFR's MLE has a = 0, which warns.
fits = {f: rl.fit(data, f, priors="mle_gamma", random_seed=1) for f in ("nlfr", "weibull", "lfr")}

print(__doc__, data, sep="\n")
table = fits["nlfr"].summary()[["mean", "hpd_lower", "hpd_upper"]]
table.loc["MTTF"] = [fits["nlfr"].mttf().mean(), *fits["nlfr"].mttf().hdi()]
table["paper_mean"] = [0.00001, 0.00004, 12.2552, 19666.8]
table["mle"] = [*ml.params.values(), ml.mttf()]
print(
    table.assign(paper_mle=[0.00001, 0.00004, 12.4316, 19342.6]).to_string(
        float_format="{:.5g}".format
    )
)
paper = {"nlfr": (1375.47, 1373.06), "weibull": (1436.49, 1435.65), "lfr": (1475.21, 1472.38)}
ranking = rl.compare(fits)[["loglik", "bic", "aicc", "aic", "dic"]]
ranking[["paper_aic", "paper_dic"]] = [paper[name] for name in ranking.index]
print(ranking.round(2))
