"""The manual's examples, the docstrings' and the published analyses all run."""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from support import unwarned

import relife_pymc as rl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    with unwarned():
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), {})
    plt.close("all")
    assert all(hasattr(rl, name) for name in re.findall(r"\brl\.(\w+)", text))
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.M)
        assert not anchor or anchor in [
            h.lower().replace(" ", "-").replace("`", "") for h in headings
        ], anchor


def test_docstrings():
    names = [
        m.name
        for m in pkgutil.walk_packages(rl.__path__, "relife_pymc.")
        if "__main__" not in m.name
    ]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(r.attempted for r in results) > 10
    assert not any(r.failed for r in results)


@pytest.mark.parametrize("name", rl.datasets.names())
def test_published_analyses(name, capsys):
    with unwarned():
        runpy.run_path(str(ROOT / "models" / f"{name}.py"))
    out = capsys.readouterr().out
    assert "paper" in out
    assert "NaN" not in out
