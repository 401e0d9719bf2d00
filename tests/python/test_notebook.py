"""The example notebook, in a real kernel."""

import re

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.mark.slow
def test_the_notebook_goes_from_a_preset_to_a_figure_with_intervals(pytestconfig, tmp_path):
    notebook = nbformat.read(pytestconfig.rootpath / "examples/own-policy.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert sum("image/png" in data for data in shown) == 2
    printed = "".join(output.get("text", "") for output in cells[-1].outputs)
    assert len(re.findall(r"dBm: [+-][\d.]+ ± [\d.]+ packets", printed)) == 2
