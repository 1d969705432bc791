"""Imports run one way."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNELS = "runtime routing constraints search simulation papers evaluator".split()
# Each may import from itself and from those before it.
LAYERS = [f"cuda_kernels.{name}" for name in KERNELS]
LAYERS += ["cpu_fallback"]
HOST = "model travel checker schedule simulation formats device methods views evaluator".split()
HOST += ["solving", "live", "experiments", "service", "cli"]
LAYERS += [f"gpu_dvrp.{name}" for name in HOST]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in ("cuda_kernels", "cpu_fallback", "gpu_dvrp")
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(module):
    for node in ast.walk(ast.parse(SOURCES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(name):
    return next((k for k, layer in enumerate(LAYERS) if f"{name}.".startswith(f"{layer}.")), None)


def test_every_module_has_a_room():
    loose = {name.split(".")[-1] for name in SOURCES if layer_of(name) is None}
    assert loose == {"__init__", "__main__"}


def test_imports_run_one_way():
    public_face = LAYERS.index("gpu_dvrp.cli")  # only commands may use gpu_dvrp's own names
    upward = [
        (module, name)
        for module in SOURCES
        if (own := layer_of(module)) is not None
        for name in imports_of(module)
        if name.startswith(("gpu_dvrp", "cpu_fallback", "cuda_kernels"))
        and (public_face if layer_of(name) is None else layer_of(name)) > own
    ]
    assert upward == []


def test_the_model_imports_nothing_else_of_the_project():
    model = LAYERS.index("gpu_dvrp.model")
    used = {layer_of(name) for m in SOURCES if layer_of(m) == model for name in imports_of(m)}
    assert used == {model, None}


def test_only_the_cuda_back_end_imports_cupy_and_the_cuda_compiler():
    cuda = ("cupy", "numba.cuda", "cuda.")
    users = {module for module in SOURCES for name in imports_of(module) if name.startswith(cuda)}
    assert users == {"cuda_kernels.runtime.cuda", "cuda_kernels.runtime.cuda_compiler"}


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES.values())
    names = Counter(node.name for t in trees for node in t.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
