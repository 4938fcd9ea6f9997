"""The report: its sentences against closed forms, its code by running it, and it in a browser."""

import html
import io
import re
import shlex
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from support import repair_log, unwarned

import relife_pymc as rl
from relife_pymc.cli import main
from relife_pymc.reporting import recipe, words

MARKUP = "<script>document.title='run'</script><img src=x>$a_{$ {{7*7}}"
CHART = "Month,Shipped,Feb,Mar,Apr\nJan,100,3,5,7\nFeb,140,,2,6\nMar,120,,,3\n"


def part(path, name):
    found = re.search(rf'<section id="{name}">(.*?)</section>', path.read_text("utf-8"), re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split()) if found else None


def code_of(path):
    return html.unescape(re.search("<pre>(.*)</pre>", path.read_text("utf-8"), re.S)[1])


def numbers_in(text, pattern):
    found = re.search(pattern.replace("#", r"([\d,]*\.?\d+)"), text)
    return [float(number.replace(",", "")) for number in found.groups()]


def test_the_sentences_hold_the_conjugate_answers(tmp_path):
    data = rl.LifeData([100, 200, 700, 1000], [1, 1, 1, 0], count=[1, 1, 1, 99], unit="hours")
    prior = {"rate": pm.Gamma.dist(2, 50_000)}
    fit = rl.fit(data, "exponential", priors=prior, draws=10_000, random_seed=1)
    asked = {"ages": 500, "horizon": 400, "requirement": (500, 0.98), "costs": (1, 5)}
    page = rl.report(fit, tmp_path / "r.html", confidence=0.9, families=[], random_seed=1, **asked)
    text, rate = part(page, "answers"), stats.gamma(5, scale=1 / 150_000)
    rates = rate.ppf([0.5, 0.9])
    b10 = numbers_in(text, "is about # hours. With 90% confidence it is at least # hours")
    assert b10 == pytest.approx(-np.log(0.9) / rates, rel=0.02)
    works = numbers_in(text, "is about #%. With 90% confidence it is at least #%")
    assert works == pytest.approx(100 * np.exp(-500 * rates), abs=0.1)
    expected = 99 * (1 - (1 + 400 / 150_000) ** -5)
    assert numbers_in(text, "expect about # failures") == pytest.approx([expected], rel=0.02)
    met = 100 * rate.cdf(-np.log(0.98) / 500)
    assert numbers_in(text, "is not shown .* is met is #%") == pytest.approx([met], abs=1.5)
    assert "assumes that the failure rate is constant" in text
    assert "No planned replacement pays" in text
    assert part(page, "doubts") is None
    assert part(page, "families") is None


@pytest.mark.parametrize(
    ("shape", "words"), [(4, "The units wear out"), (0.5, "no wear-out"), (1, "do not settle")]
)
def test_wear_out_in_words(shape, words, tmp_path):
    data = rl.LifeData(stats.weibull_min(shape).ppf(np.arange(0.5, 30) / 30))
    page = rl.report(data, tmp_path / "r.html", families=["weibull"], random_seed=1)
    assert words in part(page, "answers")


def test_bare_data_say_whether_the_family_matters(tmp_path):
    times = stats.weibull_min(3, scale=100).ppf(np.arange(0.5, 200) / 200)
    page = rl.report(rl.LifeData(times), tmp_path / "r.html", random_seed=1)
    assert "from the weibull model" in part(page, "answers")
    assert "depend little on that choice" in part(page, "answers")
    assert re.search(r"exponential [^a-z]* ruled out", part(page, "families"))
    early = rl.LifeData([310, 560, 790, 900], [1, 1, 1, 0], count=[1, 1, 1, 4000])
    with unwarned():
        page = rl.report(early, tmp_path / "r.html", random_seed=1)
    assert "They depend on that choice" in part(page, "answers")


def test_doubts_stand_once_beside_the_answers(tmp_path):
    with pytest.warns(rl.ReliabilityWarning, match="no failures"):
        page = rl.report(
            rl.LifeData([900], [0], count=[40]), tmp_path / "r.html", horizon=50, random_seed=1
        )
    assert part(page, "doubts").count("There are no failures") == 1
    assert "has only a lower bound" in part(page, "answers")
    assert "cannot show whether the units wear out" in part(page, "answers")


def answers_of(data, family, tmp_path, model=(), **asked):
    with unwarned():
        fit = rl.fit(data, family, random_seed=1, **dict(model))
        page = rl.report(fit, tmp_path / "r.html", random_seed=1, **{"families": [], **asked})
    return part(page, "answers")


def test_a_threshold_or_a_hump_is_not_called_wear_out(tmp_path):
    shares = np.arange(0.5, 100) / 100
    late = rl.LifeData(500 + 60 * stats.weibull_min(0.6).ppf(shares))
    assert "There is no wear-out" in answers_of(late, "weibull3", tmp_path)
    hump = rl.LifeData(stats.lognorm(0.8).ppf(shares))
    assert "rises at first" in answers_of(hump, "lognormal", tmp_path)


def test_wear_between_repairs_is_not_called_a_trend(tmp_path):
    model = {"repair": "kijima2", "fixed": {"q": 0.1}}
    text = answers_of(repair_log("perfect"), "weibull", tmp_path, model)
    assert numbers_in(text, "about # times what it is at half") == pytest.approx([1], abs=0.03)


@pytest.mark.slow
def test_the_answers_say_what_they_leave_out(tmp_path):
    chart = rl.read_warranty(io.StringIO(CHART), warranty=6, quiet=True)
    assert "within the warranty of 6 months" in answers_of(chart, "weibull", tmp_path, horizon=12)
    fluid = rl.datasets.load("insulating_fluid")
    assert "takes no account of 'voltage'" in answers_of(fluid, "weibull", tmp_path)
    running = rl.LifeData(np.minimum(fluid.time, 50), fluid.time < 50, covariates=fluid.covariates)
    asked = {"at": {"voltage": 20}, "horizon": 10}
    text = answers_of(running, "weibull", tmp_path, {"formula": "log(voltage)"}, **asked)
    assert "each under its own conditions" in text


def test_families_are_compared_on_the_decisions_too(tmp_path):
    data = rl.LifeData([310, 560, 790, 900], [1, 1, 1, 0], count=[1, 1, 1, 40])
    priors = {"priors": {"beta": rl.between(2, 4)}}
    text = answers_of(data, "weibull", tmp_path, priors, costs=(1, 5), families=["exponential"])
    assert re.search("the replacement age runs from .* to never", text)


def test_rounding_never_overstates():
    assert words.share(0.9897, down=True) == "98.9%"
    assert words.share(0.999973) == "99.9973%"
    assert words.figure(1149.9, down=True) == "1,140"
    assert words.chance(0.947) == "94%"


def some_fit(kind):
    if kind == "priors":
        priors = {"beta": pm.Truncated.dist(pm.Normal.dist(2, 1), 0.5), "b10": rl.between(50, 900)}
        data = rl.LifeData.from_intervals([0, 200, 300, 500], [200, 300, 300, None], count=[1] * 4)
        return rl.fit(data, rl.Weibull, priors=priors, draws=500)
    if kind == "modes":
        data = rl.LifeData([3, 8, 20, 24, 30], mode=["surge", "surge", "wear", "wear", "wear"])
        return rl.fit(data, rl.competing_risks(surge="exponential", wear="weibull"))
    if kind == "steps":
        steps = rl.Profile([100, 150, np.inf], volts=[2, 3, 5])
        hours = [62, 95, 118, 131, 140, 147, 153, 156, 158, 163, 169, 175]
        data = rl.LifeData(hours, [1] * 11 + [0], profile=steps)
        return rl.fit(data, "exponential", formula="log(volts)")
    if kind == "faults":
        return rl.fit(rl.datasets.load("sys2_repairs"), rl.finite_faults("exponential"))
    if kind == "regression":
        return rl.fit(rl.datasets.load("insulating_fluid"), "lognormal", formula="log(voltage)")
    if kind == "repairs":
        return rl.fit(repair_log("minimal"), "weibull")
    return rl.fit(rl.read_warranty(io.StringIO(CHART), warranty=12, quiet=True), "weibull")


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["priors", "modes", "steps", "faults", "regression", "repairs", "warranty"]
)
def test_the_code_on_the_page_makes_the_page_again(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with unwarned():
        some_fit(kind).save("fit.nc")  # with no seed given
        horizon = None if kind in ("regression", "modes") else 2
        page = rl.report(rl.load("fit.nc"), "r.html", horizon=horizon, families=["weibull"])
        answers, code = part(page, "answers"), code_of(page)
        page.unlink()
        exec(code, {})
    # The code leaves out the covariates that the model does not use.
    assert part(page, "answers") == re.sub("The model takes no account .*? rows. ", "", answers)


def test_the_command_and_its_repetition(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my returns.csv").write_text(CHART)
    asked = "--nevada --out r.html --age 2 --horizon 1 --costs 1 9 --requirement 1 0.9"
    assert main(["report", "my returns.csv", *asked.split(), "--family", "weibull"]) == 0
    page = tmp_path / "r.html"
    answers = part(page, "answers")
    assert "from the 334 units in service" in answers
    assert main(shlex.split(code_of(page))[1:]) == 0
    assert part(page, "answers") == answers
    assert main(["report", "my returns.csv", "--nevada", "--out", "my returns.csv"]) == 1
    assert "it is the data file" in capsys.readouterr().err
    assert (tmp_path / "my returns.csv").read_text() == CHART


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"costs": 5}, "two numbers"),
        ({"ages": [-1]}, "ages"),
        ({"requirement": (1, 99)}, "reliability"),
        ({"confidence": 0.05}, "one-sided"),
        ({"at": {"x": 1}}, "no formula"),
        ({"formula": "x"}, "this is a fit"),
    ],
)
def test_a_bad_request_writes_nothing(given, message, weibull_fit, tmp_path):
    with pytest.raises(ValueError, match=message):
        rl.report(weibull_fit, tmp_path / "r.html", families=[], **given)
    assert not list(tmp_path.iterdir())


def test_the_overview(weibull_fit):
    titles = [ax.get_title() for ax in weibull_fit.plot().axes]
    assert titles == ["Probability paper", "Reliability", "Hazard", "B10 life"]
    log_fit = rl.fit(repair_log("minimal"), "weibull", random_seed=1)
    assert all(ax.lines for ax in log_fit.plot().axes)
    with unwarned():
        figure = rl.fit(rl.LifeData([9], [0]), "weibull", fixed={"beta": 2}, random_seed=1).plot()
    assert "1 warning" in figure.get_suptitle()
    assert "needs failures" in figure.axes[0].texts[0].get_text()
    plt.close("all")


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_browser_with_markup_in_every_label(tmp_path):
    from playwright.sync_api import sync_playwright

    times = 100 * np.random.default_rng(0).weibull(2, 40)
    site = {"site": [MARKUP, "</td></table><b>"] * 20}
    data = rl.LifeData(times, np.arange(40) > 5, covariates=site, unit=MARKUP)
    asked = {"title": MARKUP, "at": {"site": MARKUP}, "costs": (1, 5), "horizon": 10}
    with unwarned():
        path = rl.report(data, tmp_path / "r.html", formula="site", random_seed=1, **asked)
    with sync_playwright() as tools:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = tools.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page, requests = browser.new_page(viewport={"width": 360, "height": 740}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.title() == page.inner_text("h1") == MARKUP
        assert page.locator("script, b").count() == 0
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 673, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 673
        sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
        assert np.array(sizes, int) == pytest.approx(np.array([[595, 842]] * len(sizes)), abs=1)
        assert 2 <= len(sizes) <= 7
        browser.close()


LEVELS = {
    "numbers": lambda codes: pd.Categorical.from_codes(codes, [1, 2, 30]),
    "own order": lambda codes: pd.Categorical.from_codes(codes, ["low", "mid", "high"]),
    "bands": lambda codes: pd.cut(codes, [-1, 0, 1, 2]),
    "months": lambda codes: pd.period_range("2024-01", periods=3, freq="M")[codes],
    "dates": lambda codes: pd.Categorical(pd.date_range("2024-01-01", periods=3)[codes]),
    "flags": lambda codes: codes > 0,
}


@pytest.mark.parametrize("repairs", [False, True])
@pytest.mark.parametrize("levels", LEVELS)
def test_the_code_on_the_page_makes_the_same_fit_for_any_levels(levels, repairs):
    rng, codes = np.random.default_rng(0), np.arange(12) % 3
    times, plant = rng.weibull(2, 12) * (1 + codes), {"plant": LEVELS[levels](codes)}
    data = rl.LifeData(times, covariates=plant)
    if repairs:
        data = rl.RepairData(times, np.arange(12) % 6, end=9, covariates=plant)
    with unwarned():
        fit, made = rl.fit(data, "weibull", formula="plant"), {}
        call = recipe.call("rl.fit", ["data"], fit.run.arguments)
        exec(recipe.script([*recipe.data_lines(fit), f"fit = {call}"]), made)
    pd.testing.assert_frame_equal(made["fit"].summary(), fit.summary())


def test_levels_with_no_source_are_not_written_wrongly():
    levels = [complex(1, 1), complex(2, 1)] * 3
    data = rl.LifeData([3, 15, 4, 19, 5, 17], covariates={"lot": pd.Series(levels, dtype=object)})
    with unwarned():
        fit = rl.fit(data, "weibull", groups="lot")
    assert recipe.data_lines(fit)[0].startswith("data = ...")


def test_a_forecast_with_a_long_tail_is_given_by_its_median(tmp_path):
    log = rl.RepairData([610, 780, 850, 960], end=1000)
    # The shape is Gamma(4, S), and the failures expected so far are Gamma(4.5).
    rng = np.random.default_rng(0)
    shape = rng.gamma(4, 1 / np.log(1000 / log.time[:4]).sum(), 100_000)
    median = np.median(rng.gamma(4.5, size=100_000) * (2**shape - 1))
    text = answers_of(log, "weibull", tmp_path, {}, horizon=1000)
    assert numbers_in(text, "expect about # failures") == pytest.approx([median], rel=0.12)


@pytest.mark.parametrize("kind", ["lives", "repairs"])
def test_without_failures_there_are_only_bounds_and_with_one_no_trend(kind, tmp_path):
    def answers(times):
        data = rl.RepairData(times, end=2700)
        if kind == "lives":
            data = rl.LifeData([*times, 2700], [1] * len(times) + [0])
        return answers_of(data, "weibull", tmp_path, {}, horizon=2700, costs=(1, 5))

    assert not re.search(
        r"at most [\d,]{7}|(Replace|Overhaul) .* at the age", answers([]) + answers([2690])
    )
    assert not re.search(r"about [\d]", answers([]))
    assert "cannot show" in answers([2690])
    assert not re.search("(units|systems) wear out:", answers([2690]))
