"""The package's layers, and who may know what."""

import ast
import graphlib
import inspect
from collections import Counter
from pathlib import Path

import relife_pymc as rl

PACKAGE = Path(rl.__file__).parent
# Each may import only from those before it; those on one line, not from each other.
LAYERS = [
    ["core", "ops"],
    ["families", "io"],
    ["model"],
    ["_script", "inference", "inputs", "concatenate", "storage", "symbolic"],
    ["results"],
    ["chi_square", "decisions", "maximum_likelihood"],
    ["prior_recipes"],
    ["fitting"],
    ["choosing", "fleet", "plots"],
    ["reporting"],
    ["kinds"],
    ["_released", "datasets"],
    ["_api"],
    ["__init__"],
    ["cli"],
    ["__main__"],
]


def imports(path):
    """The package's files that a file imports, inside functions too, but not for types alone."""
    nodes = [ast.parse(path.read_text(encoding="utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            continue
        nodes += ast.iter_child_nodes(node)
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                inner = module / name.name
                options = [inner.with_suffix(".py"), inner / "__init__.py"]
                options += [module.with_suffix(".py"), module / "__init__.py"]
                yield next(o for o in options if o.is_file()).relative_to(PACKAGE).as_posix()


def test_imports_run_one_way():
    graph = {p.relative_to(PACKAGE).as_posix(): set(imports(p)) for p in PACKAGE.rglob("*.py")}
    graphlib.TopologicalSorter(graph).prepare()  # raises if there is a cycle
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    for source, targets in graph.items():
        for target in targets:
            above, below = (name.split("/")[0].removesuffix(".py") for name in (source, target))
            assert above == below or depth[above] > depth[below], (source, target)


def test_public_calls_say_what_they_return():
    calls = {name: getattr(rl, name) for name in rl.__all__}
    for name, owner in list(calls.items()):
        for member, value in inspect.getmembers(owner) if inspect.isclass(owner) else ():
            inner = getattr(value, "fget", None) or getattr(value, "func", None)
            calls[f"{name}.{member}"] = inner or value
    vague = [
        name
        for name, call in calls.items()
        if "._" not in name and getattr(call, "__annotations__", {}).get("return") == "Any"
    ]
    assert not vague


def sources(*folders):
    files = [path for folder in folders or [""] for path in (PACKAGE / folder).rglob("*.py")]
    return {path: ast.parse(path.read_text(encoding="utf-8")) for path in files}


def test_no_name_stands_for_two_classes():
    classes = [n.name for tree in sources().values() for n in tree.body if type(n) is ast.ClassDef]
    assert [name for name, count in Counter(classes).items() if count > 1] == []


def test_nothing_outside_a_kind_asks_which_kind_it_has():
    own = sources("kinds/lifetime", "kinds/recurrent", "kinds/degradation")
    classes = {n.name for tree in own.values() for n in tree.body if type(n) is ast.ClassDef}
    exporting = [PACKAGE / name for name in ("_api.py", "_released.py", "datasets.py")]
    for path, tree in sources().items():
        if path not in own and path not in exporting:
            used = {getattr(node, "id", getattr(node, "attr", None)) for node in ast.walk(tree)}
            assert not used & classes, path


def test_decisions_and_plots_see_only_the_life_model():
    for path, tree in sources("decisions", "plots").items():
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not used & {"spec", "run", "observations"}, path
