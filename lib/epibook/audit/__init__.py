"""Published numbers held against our own: ``claims`` checks them, and ``stored`` gathers them."""
