"""Turn a line list, a table with one case a row, into daily tallies.

The table is a DataFrame or a CSV file. These columns hold dates, and only ``onset`` is required:

- ``onset``, ``visit``, ``confirmed``: first symptoms, first visit to a doctor, and diagnosis.
- ``arrived``, ``left``: a stay at the source of the outbreak. A resident has only ``left``, and
  someone who was never there has neither.

A cell may be empty, or ``?`` for unknown. Any other cell that is not a date is an error.
"""

from epibook.reading.linelist import delays, tally

__all__ = ["delays", "tally"]
