"""Drawing a result leaves the user's own settings alone, and still has the book's style."""

import io
from base64 import b64decode

import nbclient
import nbformat
from PIL import Image

from small_book import python

BEFORE = """
import matplotlib.pyplot as plt
import pandas as pd

plt.close(plt.figure())  # start the backend, which has settings of its own
plt.rcParams.update({"font.size": 7, "lines.linewidth": 9, "figure.facecolor": "red"})
pd.set_option("display.precision", 2)


def settings():
    options = pd.describe_option(_print_desc=False)
    return dict(plt.rcParams), options, dict(pd.plotting.plot_params)


before = settings()

import epibook as eb
from epibook import data, race

counts = data.official_counts("Henan").loc["2020-01-23":"2020-02-12"]
fit = eb.fit("sir", counts)
"""
FIGURES = ["fit.plot(3)", "race.fit_best(counts).plot(3)", "fit.model.diagram()"]
EXPLORER = "eb.explore(fit, sliders=['beta'])"
AFTER = "assert settings() == before"
OWN_FIGURE = "_ = plt.plot([3, 5])"


def corner(png):
    return Image.open(io.BytesIO(png)).convert("RGB").getpixel((0, 0))


def test_in_a_script(tmp_path):
    saves = [f"{figure}.savefig('{number}.png')" for number, figure in enumerate(FIGURES)]
    lines = [BEFORE, *saves, f"{EXPLORER}._repr_mimebundle_()", AFTER]
    result = python("-c", "\n".join(lines), cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert [corner(path.read_bytes()) for path in tmp_path.glob("*.png")] == [(255, 255, 255)] * 3


def test_in_a_notebook():
    sources = [BEFORE, *FIGURES, EXPLORER, AFTER, OWN_FIGURE]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    nbclient.execute(notebook)
    _, *figures, explorer, _, own = (cell.outputs for cell in notebook.cells)
    for outputs in figures:
        assert corner(b64decode(outputs[-1].data["image/png"])) == (255, 255, 255)
    (sliders,) = explorer
    assert "application/vnd.jupyter.widget-view+json" in sliders.data
    assert corner(b64decode(own[0].data["image/png"])) == (255, 0, 0)
