"""Every command and example in the docs runs, and so does the notebook."""

import ast
import io
import re
import shlex
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_commands_and_examples_work(cli, monkeypatch, page):
    shutil.copytree(ROOT / "examples", "examples")
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, {})
        for line in re.findall(r"^gpu-dvrp (.*)", code, re.MULTILINE):
            command, _, source = line.partition(" < ")
            if source:
                monkeypatch.setattr(
                    sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(source).read_bytes()))
                )
            status, output, errors = cli(*shlex.split(command))
            assert status == 0, errors
            assert '"ok": false' not in output


def test_the_notebook_runs_on_the_cpu(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("GPU_DVRP_BACKEND", "cpu")
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert any("Map of the routes" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)


@pytest.mark.parametrize("path", sorted((ROOT / "bench").rglob("*.py")), ids=lambda path: path.stem)
def test_a_benchmark_finds_what_it_imports_from_the_product(path):
    imports = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)]
    own = [n for n in imports if n.module.startswith("gpu_dvrp.")]
    missing = [a.name for n in own for a in n.names if not _exists(n.module, a.name)]
    assert missing == []


def _exists(module, name):
    found = import_module(module)
    return hasattr(found, name) or (hasattr(found, "__path__") and find_spec(f"{module}.{name}"))
