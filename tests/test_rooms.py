"""The package's seven rooms: each imports only those before it, and no imports go in a circle."""

import ast
import graphlib
from collections import Counter

from tests.support import ROOT

ROOMS = ["engine", "observations", "reader", "models", "analysis", "presentation", "fronts"]
# These only pass on the public names.
DOORS = {"zoo", "zoo.plots", "zoo.__main__"}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in (ROOT / "zoo").rglob("*.py")
}


def imports(module, *, for_types):
    guards = (x for x in ast.walk(TREES[module]) if isinstance(x, ast.If) and not for_types)
    skipped = {
        x for one in guards if ast.unparse(one.test) == "TYPE_CHECKING" for x in ast.walk(one)
    }
    return {
        whole if (whole := f"{node.module}.{alias.name}") in TREES else node.module
        for node in ast.walk(TREES[module])
        if isinstance(node, ast.ImportFrom) and node.module in TREES and node not in skipped
        for alias in node.names
    } - {module}


def room(module):
    name = [*module.split("."), ""][1]
    return ROOMS.index(name) if name in ROOMS else -1


def test_each_room_imports_only_those_before_it():
    assert {path.parent.name for path in ROOT.glob("zoo/*/__init__.py")} == set(ROOMS)
    upward = [
        (module, other)
        for module in TREES.keys() - DOORS
        for other in imports(module, for_types=True)
        if room(other) > room(module)
    ]
    assert upward == []


def test_no_imports_go_in_a_circle():
    graph = {module: imports(module, for_types=False) for module in TREES.keys() - DOORS}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)


def test_few_classes_share_a_name():
    names = Counter(
        x.name for tree in TREES.values() for x in tree.body if isinstance(x, ast.ClassDef)
    )
    assert len([name for name, times in names.items() if times > 1]) <= 6
