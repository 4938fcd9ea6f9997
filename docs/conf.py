"""Sphinx settings. `make docs` builds the site from the pages, the notebooks and the docstrings."""

import shutil
from pathlib import Path

import relife_pymc

project, author, release = "relife_pymc", "The relife_pymc developers", relife_pymc.__version__
copyright = f"2026, {author}"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
html_theme = "pydata_sphinx_theme"
html_title = "relife_pymc"
html_show_sourcelink = False
html_sidebars = {"index": []}
html_theme_options = {"secondary_sidebar_items": {"**": ["page-toc"], "families": []}}
templates_path = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make notebooks` stores their outputs
default_role = "autolink"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
autosummary_context = {
    "with_inherited": ["Fit", "MLE", "System", "Family", "Forecast", "LifeData", "RepairData"]
}

# Sphinx reads nothing outside this folder.
HERE = Path(__file__).parent
shutil.copytree(HERE.parent / "notebooks", HERE / "notebooks", dirs_exist_ok=True)
exclude_patterns = ["**/.ipynb_checkpoints"]

# Members that the package's layers share, and that are no part of what it promises.
INTERNAL = {
    *("as_rate", "inner_lives", "innermost", "inverse_of_rate", "leaves", "map", "passed_on"),
    *("scale_parameter", "share_below_zero", "sole_scale", "unchecked", "unit_params"),
    *("coded", "covariate_frame", "lives", "one_life", "posterior_of", "reach"),
    *("from_bounds", "from_parts", "parts", "member_lives", "models"),
    *("check", "from_link", "stretched"),
}


def link_to_copies(app, name, source):
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")


def setup(app):
    app.connect("source-read", link_to_copies)
    app.connect("autodoc-skip-member", lambda _, __, name, *rest: name in INTERNAL or None)
