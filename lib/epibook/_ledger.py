"""What the ledger page imports in a copy of the book of format 1."""

from epibook.audit.stored import gather
from epibook.audit.verdicts import as_html

__all__ = ["as_html", "gather"]
