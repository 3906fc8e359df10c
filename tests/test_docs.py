"""The code in the README, the docs and the notebooks runs, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import zoo
from tests.reading.files import read
from tests.support import ROOT
from zoo.fronts.cli.app import main
from zoo.models import catalogue

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# These notebooks spend minutes on simulating their papers' tables again.
STUDIES = {"2_multi_step_stress", "3_step_weibull", "4_generalized_exponential"}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for name, table in re.findall(r"Save this as `(.*?)`:\s+```text\n(.*?)```", text, re.S):
        Path(name).write_text(table, encoding="utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^zoo (?!serve)(.*)", code.replace("\\\n", ""), re.M):
            with pytest.raises(SystemExit) as stopped:
                main(shlex.split(line, comments=True))
            assert stopped.value.code == 0, line
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.slow
def test_the_site_builds_with_no_warning(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--strict", "-d", tmp_path], cwd=ROOT, check=True
    )
    assert "plausible rivals" in (tmp_path / "api/index.html").read_text(encoding="utf-8")


def test_each_table_in_the_manual_is_read_quietly():
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    blocks = [block.splitlines() for block in re.findall(r"```text\n(.*?)```", page, re.S)]
    assert len(blocks) > 5
    for lines in blocks[:-1]:
        starts = [0, *(gap.end() for gap in re.finditer(" {3,}", lines[0])), None]
        for start, end in pairwise(starts):
            table = "\n".join(line[start:end].strip() for line in lines)
            assert not read(table, as_of="2024-01-01").doubts, table


def test_the_manual_names_everything_public():
    reference, models = (
        (ROOT / "docs" / name).read_text(encoding="utf-8")
        for name in ("reference.md", "models/README.md")
    )
    assert [name for name in zoo.__all__ if f"`{name}" not in reference] == []
    api = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in zoo.__all__ if f".{name}\n" not in api] == []
    assert [name for name in catalogue.FACTORY_MODULES if f"`{name}`" not in models] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_committed_with_its_outputs_and_no_paths(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    printed = str(
        [
            output.get("text") or output.data.get("text/plain")
            for cell in cells
            for output in cell.outputs
        ]
    )
    assert not re.search(r"site-packages|/tmp/|/home/", printed)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=pytest.mark.study if path.stem in STUDIES else pytest.mark.slow)
        for path in NOTEBOOKS
    ],
    ids=lambda path: path.stem,
)
def test_a_notebook_runs(path):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=1800).execute(cwd=path.parent)
    assert any(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    )


@pytest.mark.slow
def test_a_notebook_shows_progress_with_no_warning():
    shown = []

    class Watching(NotebookClient):
        def process_message(self, message, *place):
            shown.append(str(message["content"]))
            return super().process_message(message, *place)

    cell = nbformat.v4.new_code_cell("import zoo; answer = zoo.fit('oven', calibrate=False)")
    Watching(nbformat.v4.new_notebook(cells=[cell]), timeout=600).execute()
    assert any("Checking the model: 39 of" in message for message in shown)
    assert not any("Warning" in message for message in shown)
