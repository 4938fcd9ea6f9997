"""The manual and the docstrings run, and are complete."""

import doctest
import importlib
import inspect
import pkgutil
import re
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
        if target.endswith(".png"):
            assert (page.parent / target).is_file()
            continue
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


def test_every_public_name_is_in_the_reference_with_its_parameters():
    reference = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    for name in rl.__all__:
        assert re.search(rf"\b{name}\b", reference), name
        if inspect.isfunction(call := getattr(rl, name)):
            described = re.search(r"Parameters\n-+\n(.*)Returns\n", inspect.getdoc(call), re.S)[1]
            heads = " ".join(re.findall(r"^\S.*", described, re.M))
            assert set(inspect.signature(call).parameters) <= set(re.findall(r"\w+", heads)), name
