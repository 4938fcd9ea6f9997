"""Thach, Bris, Volf and Coolen, Tables 5 and 6: the NLFR on 38 irradiated mice."""

import relife_pymc as rl

data = rl.datasets.load("mice")
ml = rl.mle(data, "nlfr", method="cross_entropy", random_seed=1)
# The LFR's MLE has a = 0, which warns.
fits = {f: rl.fit(data, f, priors="mle_gamma", random_seed=1) for f in ("nlfr", "weibull", "lfr")}

print(__doc__, data, sep="\n")
table = fits["nlfr"].summary()[["mean", "hpd_lower", "hpd_upper"]]
table.loc["MTTF"] = [fits["nlfr"].mttf().mean(), *fits["nlfr"].mttf().hdi()]
table["paper_mean"] = [0.0002, 0.0012, 7.3629, 720.39]
table["mle"] = [*ml.params.values(), ml.mttf()]
print(
    table.assign(paper_mle=[0.0002, 0.0012, 7.4383, 720.20]).to_string(float_format="{:.5g}".format)
)
paper = {"nlfr": (506.18, 503.06), "weibull": (515.18, 514.16), "lfr": (538.51, 535.35)}
ranking = rl.compare(fits)[["loglik", "bic", "aicc", "aic", "dic"]]
ranking[["paper_aic", "paper_dic"]] = [paper[name] for name in ranking.index]
print(ranking.round(2))
