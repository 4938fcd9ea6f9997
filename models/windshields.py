"""Thach, Bris, Volf and Coolen, Tables 2 and 3: the NLFR on 153 aircraft windshields."""

import relife_pymc as rl

data = rl.datasets.load("windshields")
ml = rl.mle(data, "nlfr", method="cross_entropy", random_seed=1)
fits = {f: rl.fit(data, f, priors="mle_gamma", random_seed=1) for f in ("nlfr", "weibull", "lfr")}

print(__doc__, data, sep="\n")
table = fits["nlfr"].summary()[["mean", "hpd_lower", "hpd_upper"]]
table.loc["MTTF"] = [fits["nlfr"].mttf().mean(), *fits["nlfr"].mttf().hdi()]
table["paper_mean"] = [0.0268, 0.2776, 2.9092, 3.0646]
table["mle"] = [*ml.params.values(), ml.mttf()]
print(
    table.assign(paper_mle=[0.0268, 0.2785, 2.9260, 3.0519]).to_string(float_format="{:.5g}".format)
)
paper = {"nlfr": (347.38, 344.71), "weibull": (352.11, 351.29), "lfr": (357.11, 354.39)}
ranking = rl.compare(fits)[["loglik", "bic", "aicc", "aic", "dic"]]
ranking[["paper_aic", "paper_dic"]] = [paper[name] for name in ranking.index]
print(ranking.round(2))
