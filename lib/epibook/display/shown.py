"""A result that a notebook shows richly, and a terminal as text."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Shown:
    """Plain text in a terminal; LaTeX or HTML in a notebook."""

    text: str
    latex: str | None = None
    html: str | None = None

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str | None:
        return self.latex

    def _repr_html_(self) -> str | None:
        return self.html
