"""The command line."""

import json
import subprocess
import sys

import pytest

import relife_pymc as rl
from relife_pymc.cli import main


def test_help_does_not_import_pymc():
    code = (
        "import sys, relife_pymc.cli as c\ntry: c.main(['fit', '--help'])\nfinally: "
        "print('pymc' in sys.modules)"
    )
    out = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "--family" in out
    assert out.endswith("False\n")


def test_the_main_job(tmp_path, capsys):
    assert (
        main(
            [
                "fit",
                "windshields",
                "--family",
                "nlfr",
                "--seed",
                "1",
                "--plot",
                str(tmp_path / "a.png"),
            ]
        )
        == 0
    )
    out = capsys.readouterr().out
    assert all(
        part in out
        for part in ("88 exact failures, 65 right-censored", "median", "97.5%", "MTTF", "B10")
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_json_and_save(tmp_path, capsys):
    saved = str(tmp_path / "fit.nc")
    command = (
        "fit insulating_fluid --family log_burr --formula log(voltage) --fixed k=1 --at "
        "voltage=30 --json --seed 1"
    )
    assert main([*command.split(), "--save", saved]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert record["parameters"]["coef[log(voltage)]"]["mean"] == pytest.approx(-17.309, abs=0.2)
    assert record["life"]["MTTF"]["mean"] == "inf"
    assert "infinite" in record["warnings"][0]
    assert rl.load(saved).b_life(10, {"voltage": 30}).mean() == record["life"]["B10"]["mean"]


def test_compare_with_the_readers_options(tmp_path, capsys):
    data = rl.datasets.load("mice")
    (path := tmp_path / "a.csv").write_text(
        "Tage;status\n" + "".join(f"{t:.0f},0;0\n" for t in data.time)
    )
    options = [
        "--time",
        "Tage",
        "--censored",
        "status",
        "--json",
        "--seed",
        "1",
        "--save",
        str(tmp_path / "best.nc"),
    ]
    assert main(["compare", str(path), *options, "--family", "exponential,nlfr", "weibull"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert list(record["comparison"]) == ["nlfr", "weibull", "exponential"]
    assert record["data"]["counts"]["exact"] == 38
    assert rl.load(tmp_path / "best.nc").family is rl.NLFR


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit nowhere.csv", "neither a file nor a data set"),
        ("fit a.csv", "--failed if 1"),
        ("fit mice --family weibul", "unknown family"),
        ("fit mice --time t", "built-in"),
        ("fit mice --seed x", "invalid int"),
        ("fit mice --plot no/a.png", "cannot write"),
        ("fit a.csv --failed status --save a.csv", "it is the data file"),
        ("compare mice --formula y", "no covariate 'y'"),
    ],
)
def test_errors_are_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("time,status\n1,1\n2,0\n")
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(arguments.split()))
    out, err = capsys.readouterr()
    assert stop.value.code != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_ages_in_place_of_age_is_put_right(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["report", "windshields", "--ages", "2", "--out", str(tmp_path / "a.html")])
    assert "report has --age" in capsys.readouterr().err
