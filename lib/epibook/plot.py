"""The book's one figure style. Importing this module applies it; the rest is plain matplotlib.

Dates and large numbers get their tick labels when a figure is shown in a notebook or passed to
``save``, unless you have set a formatter of your own.
"""

import matplotlib.pyplot as plt
import pandas as pd

from epibook.display import notebook
from epibook.display.colours import colour
from epibook.display.style import STYLE, band, dots, figure, save

__all__ = ["band", "colour", "dots", "figure", "save"]

notebook.set_up()
plt.rcParams.update(STYLE)
pd.plotting.plot_params["x_compat"] = True  # let pandas draw on ordinary date axes
