"""What a release promised still holds. `freeze_release.py` recorded it."""

import json
from pathlib import Path

import freeze_release
import pytest
from numpy.testing import assert_allclose
from support import unwarned

import relife_pymc as rl

FIXTURES = Path(__file__).parent / "fixtures"
SAVED = sorted(FIXTURES.glob("v*/*.nc"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_fit_gives_the_same_answers(path, tmp_path):
    expected = json.loads(path.with_suffix(".json").read_text())
    with unwarned():
        at = freeze_release.cases()[path.stem][3]
        fit = rl.load(path)
        fit.save(tmp_path / "again.nc")
        for opened in (fit, rl.load(tmp_path / "again.nc")):
            found = freeze_release.answers(opened, at)
            for key, value in expected.items():
                if key in (
                    "labels",
                    "roles",
                    "priors",
                    "origins",
                    "warnings",
                    "data",
                    "data_notes",
                ):
                    assert found[key] == value, key
                else:
                    assert_allclose(found[key], value, rtol=1e-8, err_msg=key)


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/interface.json")), ids=lambda p: p.parent.name
)
def test_released_calls_and_flags_still_work(path):
    calls, flags = freeze_release.public_calls(), freeze_release.flags()
    for name, released in json.loads(path.read_text()).items():
        if " " in name:
            default, nargs, choices = flags[name]
            assert [default, nargs] == released[:2], name
            assert set(choices) >= set(released[2]), name
        else:
            assert name in calls
            if released is not None:
                assert_accepts(name, calls[name], released)


def assert_accepts(name, now, released):
    """Every released argument keeps its name, place and default, and no new one is required."""
    positional = [p for p in released if p[1] in ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")]
    assert [p[0] for p in now[: len(positional)]] == [p[0] for p in positional], name
    by_name = {p[0]: p for p in now}
    for argument, kind, default in released:
        assert by_name[argument][1] == kind, (name, argument)
        assert default in (None, by_name[argument][2]), (name, argument)
    for argument, kind, default in now:
        if default is None and not kind.startswith("VAR"):
            assert [argument, kind, None] in released, (name, argument)
