"""Nevada charts, right truncation, and forecasts of returns."""

import datetime
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import PYTHON, pymc_log_density, unwarned

import relife_pymc as rl
from relife_pymc.cli import main

BODY = "{3},1000,4,7,6 / {4},1200,,2,9 / {5},900,,,3"
CHART = "Month,Shipped,{0},{1},{2} / " + BODY
ROWS = {(0, 1): 9, (1, 2): 16, (2, 3): 6, (1, np.inf): 897, (2, np.inf): 1189, (3, np.inf): 983}


def read(text, **options):
    return rl.read_warranty(io.StringIO(text.replace(" / ", "\n")), quiet=True, **options)


def rows(data):
    return data.to_frame().groupby(["lower", "upper"])["count"].sum().to_dict()


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        (["November", "December", "January", "February"], "months"),
        (["nov", "DEC", "Jan.", "Feb"], "months"),
        (["Okt 2023", "Nov 2023", "Dez 2023", "Jan 2024"], "months"),
        (["Nov-23", "Dec-23", "Jan-24", "Feb-24"], "months"),
        (["2023-11", "2023-12", "2024-01", "2024-02"], "months"),
        (["11/2023", "12/2023", "1/2024", "2/2024"], "months"),
        (["202311", "202312", "202401", "202402"], "months"),
        (["01/11/2023", "01/12/2023", "01/01/2024", "01/02/2024"], "months"),
        (["2/1/2024", "3/1/2024", "4/1/2024", "5/1/2024"], "months"),
        (["2023-11-30", "2023-12-31", "2024-01-31", "2024-02-29"], "months"),
        (["2024-01-22", "2024-01-29", "2024-02-05", "2024-02-12"], "weeks"),
        (["2020-W52", "2020-W53", "2021-W01", "2021-W02"], "weeks"),
        (["Q3 2023", "2023Q4", "Q1-24", "Q2 2024"], "quarters"),
        (["2019", "2020", "2021", "2022"], "years"),
        (["Week 7", "Week 8", "Week 9", "Week 10"], "weeks"),
        (["1", "2", "3", "4"], "periods"),
    ],
)
def test_periods_as_people_type_them(labels, unit):
    data = read(CHART.format(*labels[1:], *labels[:3]))
    assert (rows(data), data.unit) == (ROWS, unit)


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,1,2,3 / Jan,1000,4,7,6 / Feb,1200,2,9, / Mar,900,3,,",
        "Month,Shipped,Month 1,Month 2,Month 3 / Jan,1000,4,7,6 / Feb,1200,2,9,0 / Mar,900,3,0,0",
        "Period,Jan,Feb,Mar / Sold,1000,1200,900 / 1,4,2,3 / 2,7,9, / 3,6,,",
        "Month,Shipped,Feb,Mar,Apr / Jan,1000,4,7,6 / Feb,1200,0,2,9 / Mar,900,0,0,3",
        "Month,Shipped,Jan,Feb,Mar / Jan,1000,4,7,6 / Feb,1200,,2,9 / Mar,900,,,3",
        "Month,Shipped,Feb,Mar,Apr,May / Mar,900,,,3, / Feb,1200,,2,9, / Jan,1000,4,7,6,",
        "Returns;;;; / ;Qty;Feb;Mar;Apr / Jan;1.000;4;7;6 / Feb;1.200;-;2;9 / Mar;900;-;-;3",
        "Month,Shipped,Feb,Mar,Apr,Total / Jan,1000,4,7,6,17 / Feb,1200,,2,9,11 / Mar,900,,,3,3 / "
        "Total,3100,4,9,18,31",
    ],
)
def test_one_chart_in_many_layouts(text):
    assert rows(read(text)) == ROWS


def test_frames_workbooks_exact_ages_and_the_command(tmp_path, capsys):
    days = [datetime.datetime(2024, month, 1) for month in (1, 2, 3, 4)]
    cells = [[1000, 4, 7, 6], [1200, None, 2, 9], [900, None, None, 3]]
    frame = pd.DataFrame(cells, days[:3], ["Shipped", *days[1:]])
    frame.to_excel(tmp_path / "a.xlsx")
    for source in (frame, frame.reset_index(), frame.T, tmp_path / "a.xlsx"):
        assert rows(rl.read_warranty(source)) == ROWS
        assert "Ages are intervals" in capsys.readouterr().out
    exact = rl.read_warranty(frame, ages="exact")
    assert "Ages are exact" in capsys.readouterr().out
    assert rows(exact) == {(b, b) if b < np.inf else (a, b): n for (a, b), n in ROWS.items()}
    assert main(["fit", str(tmp_path / "a.xlsx"), "--ages", "exact", "--seed", "1"]) == 0
    assert "31 exact failures" in capsys.readouterr().out


def test_months_that_repeat_and_a_warranty_that_ends():
    months = pd.period_range("2022-03", periods=16, freq="M").strftime("%b")
    lag = np.arange(1, 16) - np.arange(15)[:, None]
    cells = np.where((lag > 0) & (lag <= 12), lag % 3, np.nan)
    text = pd.DataFrame(np.c_[np.full(15, 100), cells], months[:-1], ["Sold", *months[1:]]).to_csv()
    with pytest.warns(rl.ReliabilityWarning, match="warranty=12"):
        assert read(text).time.max() == 15
    for source in (io.StringIO(text), pd.read_csv(io.StringIO(text))):
        found = rows(rl.read_warranty(source, warranty=12, quiet=True))
        assert found[12, np.inf] == 4 * 88 and found[0, 1] == 15 and max(found)[0] == 12


def test_running_totals():
    text = "Month,Shipped,Feb,Mar,Apr / Jan,1000,4,11,17 / Feb,1200,,2,11 / Mar,900,,,3"
    assert rows(read(text, cumulative=True)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "M,Shipped,Feb,Mar / Jan,10,4,7 / Feb,9,,2",
            "shipment 'Jan', period 'Mar': by here, more",
        ),
        ("M,Shipped,Feb,Mar,Apr / Jan,99,4,7,1 / Mar,9,1,,2", "'Mar', period 'Feb': these returns"),
        ("M,Shipped,Feb,Apr / Jan,99,4,7 / Feb,9,,2", "'Apr' does not follow 'Feb'"),
        ("M,Shipped,Mar,Apr / Jan,99,4,7 / Feb,9,1,2", "earlier returns are not known"),
        ("M,Shipped,Feb,Mar / Jan,99,4,2.5 / Feb,9,,2", "'2.5' is not a whole number"),
        ("M,Shipped,Feb,Mar / Jan,99,4,-1 / Feb,9,,2", "'-1' is not a whole number"),
        ("M,Shipped,Feb,Mar / Jan,,4,1 / Feb,9,,2", "number shipped is missing"),
        ("M,Shipped,Feb,Mar,Total / Jan,99,4,1,6 / Feb,9,,2,2", "totals"),
        ("M,Shipped,Feb,Mar / Jan,99,4,1 / later,9,,2", "'later' is no period"),
        ("hours,state / 100,F / 200,S", "no header of periods"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_forecast_with_shipments_and_an_end_of_warranty():
    data = read(CHART.format("Feb", "Mar", "Apr", "Jan", "Feb", "Mar"))
    ml = rl.mle(data, "weibull")
    life, horizon = stats.weibull_min(ml["beta"], scale=ml["eta"]), np.array([1, 2, 3.0])
    ages, count = np.array([[3], [2], [1]]), [983, 1189, 897]
    old = count @ (1 - life.sf(np.minimum(ages + horizon, 4)) / life.sf(ages))
    new = [500, 0, 700] @ life.cdf(horizon - np.array([[0], [1], [2]]))
    for shipments in ([500, 0, 700], {0: 500, 2: 700}):
        found = rl.forecast_failures(ml, horizon=horizon, shipments=shipments, warranty=4)
        assert_allclose(found.mean(), old + new)
    assert_allclose(found.by_period().mean(), np.diff(old + new, prepend=0))
    assert_allclose(found.draws.mean(["chain", "draw"]), old + new, rtol=0.01)
    total = rl.forecast_failures(ml, horizon=3, shipments=[500, 0, 700], warranty=4)
    assert total.mean() == pytest.approx((old + new)[-1])


def test_renewed_units_with_no_ageing_fail_as_a_poisson_process():
    options = {"shipments": {2: 5}, "warranty": 6, "renew": True, "random_seed": 1}
    found = rl.forecast_failures(rl.Exponential(0.4), [1, 5, 7], [1, 4, 9], 3, **options)
    watched = np.array([3 + 3, 12 + 3 + 10, 15 + 3 + 30])
    assert_allclose(found.mean(), 0.4 * watched, rtol=1e-4)
    assert_allclose(found.sd() ** 2, 0.4 * watched, rtol=0.04)
    assert_allclose(found.spares(0.9), stats.poisson.ppf(0.9, 0.4 * watched), atol=1)


def test_renewal_over_a_posterior_with_covariates():
    rng = np.random.default_rng(0)
    site = np.arange(40) % 2
    life = rng.exponential(10 + 20 * site)
    data = rl.LifeData(np.minimum(life, 15), life < 15, covariates={"site": site})
    fit = rl.fit(data, "exponential", formula="site", draws=250, random_seed=1)
    found = rl.forecast_failures(fit, horizon=12, renew=True, random_seed=1)
    rates = fit.hazard(1, data.covariates[~data.failed]).draws.sum("at")
    assert_allclose(found.expected.draws, 12 * rates, rtol=0.01)
    assert found.draws.mean() == pytest.approx(found.mean(), rel=0.04)


def test_right_truncation(tmp_path):
    rng = np.random.default_rng(0)
    t, limit = 10 * rng.weibull(2, 150), rng.uniform(8, 25, 150)
    t, limit = t[t < limit], limit[t < limit]
    entry = np.where(np.arange(len(t)) % 3, 0, t / 3)
    lower = np.where(np.arange(len(t)) % 2, t, 0.8 * t)
    data = rl.LifeData.from_intervals(lower, t, entry=entry, truncated_at=limit)

    def loglik(beta, eta):
        life = stats.weibull_min(beta, scale=eta)
        mass = np.where(lower == t, life.pdf(t), life.cdf(t) - life.cdf(lower))
        return np.log(mass / (life.cdf(limit) - life.cdf(entry))).sum()

    best = optimize.minimize(lambda p: -loglik(*p), [2, 10], method="Nelder-Mead", tol=1e-9)
    assert list(rl.mle(data, "weibull").params.values()) == pytest.approx(best.x, rel=1e-5)
    rl.fit(data, "weibull", random_seed=1).save(tmp_path / "a.nc")
    fit = rl.load(tmp_path / "a.nc")
    draw = {name: fit[name].draws.values[0, 0] for name in ("beta", "eta")}
    prior = fit.spec.prior.log_density({k: x[:1] for k, x in fit.values.items()})[0]
    assert pymc_log_density(fit.model, draw, PYTHON) == pytest.approx(loglik(**draw) + prior)
    assert (fit.posterior_predictive(1, draws=50).posterior_predictive["life"] <= limit).all()
    assert fit.predictive_check().pvalue > 0.02

    frame = pd.DataFrame({"hours": t, "cut": limit})
    read_back = rl.read_life_data(frame, truncated_at="cut", quiet=True)
    assert_allclose(read_back.truncated_at, limit)
    assert rl.read_life_data(frame[["hours"]], truncated_at=30, quiet=True).is_truncated


def test_truncated_steps_end_at_the_fitted_share():
    data = rl.LifeData(stats.weibull_min(2).ppf(np.linspace(0.01, 0.6, 60)), truncated_at=0.96)
    ml = rl.mle(data, "weibull")
    assert rl.plot_cdf(ml).lines[-1].get_ydata()[-1] == pytest.approx(ml.cdf(0.96))
    assert 60 in [len(line.get_xdata()) for line in rl.plot_probability(ml).lines]
    plt.close("all")
    with unwarned():
        doubts = rl.fit(data.subset(np.arange(0, 60, 6)), "weibull", random_seed=1).warnings
    assert "share of all units" in doubts[0]
    with pytest.raises(ValueError, match="row 2: a running unit cannot be right-truncated"):
        rl.LifeData([1, 2], [1, 0], truncated_at=5)
    with pytest.raises(ValueError, match="row 2: the failure is after"):
        rl.LifeData([1, 7], truncated_at=5)


def oldest(data):
    table = data.to_frame()
    return table[table["kind"] == "right"]["lower"].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "M,Shipped,1,2,3,4 / Apr,500,1,,, / Feb,900,2,9,4, / Jan,900,4,7,6,3 / Mar,900,3,1,,",
            [1, 3, 4, 2],
        ),
        ("Q,Shipped,M1,M2,M3,M4,M5,M6 / Q1 2024,900,4,7,6,3,2,5 / Q2 2024,900,2,9,4,,,", [6, 3]),
        (
            "M,Model,Shipped,1,2 / Jan,X,900,4,7 / Feb,X,900,2, / Jan,Y,900,1,3 / Feb,Y,800,2,",
            [2, 1, 2, 1],
        ),
        ("M,Model,Shipped,Feb,Mar / Jan,X,900,4,7 / Feb,X,900,,2 / Jan,Y,900,1,3", [2, 1, 2]),
        ("Lot,Shipped,1,2,3 / 101,900,4,7,3 / 105,900,2,4, / 109,900,2,,", [3, 2, 1]),
        ("Lot,Shipped,1,2,3 / red,900,4,7,3 / blue,900,2,4,", [3, 2]),
        ("M,Shipped,Apr,Mar,Feb / Jan,900,6,7,4 / Feb,900,9,2,", [3, 2]),
        ("Q,Shipped,FY24 Q2,FY24 Q3 / FY24 Q1,900,4,7 / FY24 Q2,900,,2", [2, 1]),
    ],
)
def test_each_shipment_keeps_its_own_age(text, expected):
    assert oldest(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        (
            "M,Shipped,1,2,3,4 / Jan,900,4,2,0,0 / Feb,900,1,0,0,0 / Mar,900,3,0,0,0",
            [4, 3, 2],
            [4, 4, 4],
        ),
        ("M,Shipped,1,2,3 / Jan,900,4,,1 / Feb,900,1,, / Mar,900,3,,", [3, 2, 1], [3, 1, 1]),
    ],
)
def test_zeros_and_blanks_that_leave_the_ages_in_doubt(text, taken, other):
    with pytest.warns(rl.ReliabilityWarning) as caught:
        assert oldest(read(text)) == taken
    assert f"watched={other}" in str(caught[0].message)
    assert oldest(read(text, watched=other)) == other


@pytest.mark.parametrize("padding", ["11 / Mar,900,3,3,3", "0 / Mar,900,3,0,0"])
def test_padded_running_totals(padding):
    text = f"M,Shipped,1,2,3 / Jan,1000,4,11,17 / Feb,1200,2,11,{padding}"
    assert rows(read(text, cumulative=True)) == ROWS


def test_a_warranty_that_was_read_ends_the_forecast_too(tmp_path):
    text = "M,Shipped,Feb,Mar,Apr,May / Jan,900,14,17,0,0 / Feb,900,,12,19,0 / Apr,900,,,,13"
    with pytest.warns(rl.ReliabilityWarning, match="warranty=2"):
        read(text)
    rl.fit(read(text, warranty=2), "weibull", random_seed=1).save(tmp_path / "a.nc")
    fit = rl.load(tmp_path / "a.nc")
    left = 887 * (1 - fit.conditional_reliability(1, age=1).mean())
    assert rl.forecast_failures(fit, horizon=3).mean() == pytest.approx(left)
    with pytest.raises(ValueError, match="recorded up to the age 2"):
        rl.forecast_failures(fit, horizon=3, warranty=4)


def test_shipments_that_are_named_as_a_running_total_are_asked_about():
    text = "Month,Cumulative shipped,Feb,Mar\nJan,1000,4,3\nFeb,2200,,2\n"
    with pytest.raises(ValueError, match=r"running total.*shipped='Cumulative shipped'"):
        rl.read_warranty(io.StringIO(text))
    assert rl.read_warranty(io.StringIO(text), shipped="Cumulative shipped").n_units == 3200
