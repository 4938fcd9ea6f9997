"""Temperatures in any scale give one answer, and a likely mistake of scale is warned of."""

import numpy as np
import pytest

import relife_pymc as rl

CELSIUS = np.repeat([40.0, 60, 80], 10)
LIVES = np.exp(0.6 * 11604.518 / (CELSIUS + 273.15) - 14) * np.random.default_rng(0).weibull(2, 30)
SCALES = {
    "celsius": lambda c: c,
    "kelvin": lambda c: c + 273.15,
    "fahrenheit": lambda c: 1.8 * c + 32,
}


def data(scale, name="temp"):
    return rl.LifeData(LIVES, covariates={name: SCALES[scale](CELSIUS)})


@pytest.mark.parametrize("law", ["arrhenius", "eyring"])
@pytest.mark.parametrize(
    ("scale", "written"),
    [
        ("kelvin", '"kelvin"'),
        ("kelvin", "scale='K'"),
        ("fahrenheit", "'Fahrenheit'"),
        ("celsius", "'C'"),
    ],
)
def test_every_scale_gives_the_same_fit(law, scale, written, tmp_path):
    term, plain = f"{law}(temp, {written})", f"{law}(temp)"
    usual = rl.fit(
        data("celsius"), "weibull", formula=plain, priors={plain: rl.between(0.3, 1)}, random_seed=1
    )
    rl.fit(
        data(scale), "weibull", formula=term, priors={term: rl.between(0.3, 1)}, random_seed=1
    ).save(tmp_path / "a.nc")
    found = rl.load(tmp_path / "a.nc").b_life(10, {"temp": SCALES[scale](35)})
    assert found.median() == pytest.approx(usual.b_life(10, {"temp": 35}).median(), rel=1e-3)


@pytest.mark.parametrize("method", [rl.fit, rl.mle])
@pytest.mark.parametrize(
    ("scale", "name", "stated"),
    [
        ("kelvin", "temp", ""),
        ("kelvin", "Kelvin", ""),
        ("fahrenheit", "TempF", ""),
        ("fahrenheit", "T_degF", ", 'kelvin'"),
        ("celsius", "temp", ", 'kelvin'"),
    ],
)
def test_a_likely_mistake_names_the_call_that_mends_it(scale, name, stated, method):
    with pytest.warns(rl.ReliabilityWarning, match=rf'arrhenius\({name}, "{scale}"\)'):
        found = method(data(scale, name), "weibull", formula=f"arrhenius({name}{stated})")
    assert len(found.warnings) == 1


def test_a_hot_test_is_quiet_once_its_scale_is_said():
    for name, formula in [("temp", "arrhenius(temp, 'celsius')"), ("temp_C", "arrhenius(temp_C)")]:
        assert not rl.mle(data("kelvin", name), "weibull", formula=formula).warnings
    with pytest.raises(ValueError, match="unknown scale 'rankine'"):
        rl.mle(data("kelvin"), "weibull", formula="arrhenius(temp, 'rankine')")


def test_a_question_on_the_wrong_scale_is_warned_of():
    ml = rl.mle(data("celsius"), "weibull", formula="arrhenius(temp)")
    with pytest.warns(rl.ReliabilityWarning, match="temp = 298 is taken to be in celsius"):
        ml.b_life(10, {"temp": 298})
