r"""The course runs, and reads well as it is stored.

To refresh the stored outputs, then check the figures in the prose against them:

    jupyter nbconvert --execute --inplace --coalesce-streams \
        --ExecutePreprocessor.record_timing=False notebooks/*.ipynb
"""

import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
# A widget is dead without its kernel, so the cell with the sliders is stored unrun.
UNRUN = "skip-execution"
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs(notebook):
    return [output for cell in cells(notebook, "code") for output in cell.outputs]


def pictures(shown):
    return sum("image/png" in output.get("data", {}) for output in shown)


def executed(path, folder):
    """Every cell is run, the sliders too."""
    # With no folders to search, the kernel is that of the running Python.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(read(path), km=manager, timeout=120, skip_cells_with_tag="none")
    # nbclient's stand-in for widgets talks to the kernel during a cell, which can stall the next one.
    # Without it, what a widget shows lands in the cell itself.
    client.comm_open_handlers = {}
    environment = os.environ | {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "IPYTHONDIR": str(folder),
    }
    return client.execute(cwd=folder, env=environment, cleanup_kc=True)


def test_the_first_notebook_links_to_the_other_seven():
    links = re.findall(r"\]\((\S+\.ipynb)\)", read(NOTEBOOKS[0]).cells[0].source)
    assert len(links) == 7
    assert links == [path.name for path in NOTEBOOKS[1:]]


@each_notebook
def test_it_runs_and_draws_its_pictures(path, tmp_path):
    stored, fresh = read(path), executed(path, tmp_path)
    # A widget catches the errors of its function, so only its picture shows that it worked.
    sliders = [cell for cell in fresh.cells if UNRUN in cell.metadata.get("tags", ())]
    assert [pictures(cell.outputs) for cell in sliders] == [1] * path.name.startswith("4")
    assert pictures(outputs(fresh)) - len(sliders) == pictures(outputs(stored)) > 0


@each_notebook
def test_it_is_stored_with_the_outputs_of_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    run = [cell for cell in cells(notebook, "code") if UNRUN not in cell.metadata.get("tags", ())]
    assert [cell.execution_count for cell in run] == list(range(1, len(run) + 1))
    # Only the imports, and a table of data, have nothing to show.
    assert all(cell.outputs for cell in run[2:])
    for output in outputs(notebook):
        assert output.output_type != "error" and output.get("name") != "stderr", output


@each_notebook
def test_it_is_small_and_holds_nothing_of_the_machine_that_ran_it(path):
    assert path.stat().st_size < 260_000
    notebook = read(path)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert all(set(cell.metadata) <= {"tags"} for cell in notebook.cells)
    for output in outputs(notebook):
        text = output.get("text") or output.data["text/plain"]
        assert not re.search(r"\.py\b|site-packages| at 0x|Output\(\)", text), text


@each_notebook
def test_each_exercise_has_a_solution(path):
    prose = "\n".join(cell.source for cell in cells(read(path), "markdown"))
    exercises, solutions = prose.split("## Exercises")[1].split("## Solutions")
    asked = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    assert len(asked) in (2, 3)
    assert re.findall(r"^\*\*(\d)\.\*\*", solutions, re.MULTILINE) == asked
