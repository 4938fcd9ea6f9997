"""No failed write loses an earlier file."""

import resource
from contextlib import contextmanager

import pytest

import relife_pymc as rl
from relife_pymc.cli import main


@contextmanager
def full_disk():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def plot(fit, path):
    if main(["fit", "windshields", "--seed", "1", "--plot", str(path)]):
        raise OSError("cannot save")


WRITERS = {
    "a.nc": rl.Fit.save,
    "a.html": lambda fit, path: rl.report(fit, path, families=[]),
    "a.png": plot,
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_earlier_file_is_kept(name, weibull_fit, tmp_path, capsys):
    path, link = tmp_path / name, tmp_path / f"link_to_{name}"
    link.symlink_to(path)
    WRITERS[name](weibull_fit, link)
    assert link.is_symlink()
    assert path.stat().st_size > 5000
    path.write_text("earlier")
    with full_disk(), pytest.raises(OSError, match="cannot save"):
        WRITERS[name](weibull_fit, path)
    path.chmod(0o444)
    with pytest.raises(OSError, match="cannot save"):
        WRITERS[name](weibull_fit, path)
    assert path.read_text() == "earlier"
    assert sorted(tmp_path.iterdir()) == [path, link]


@pytest.mark.parametrize("picture", ["a.png", "./a.png", "a"])
def test_two_outputs_cannot_have_one_file(picture, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").write_text("earlier")
    assert main(["fit", "windshields", "--save", "a.png", "--plot", picture]) == 1
    assert "it is the file of --save" in capsys.readouterr().err
    assert (tmp_path / "a.png").read_text() == "earlier"
