"""The order bands by period."""

from invlab.drawing.bands import BANDS

FIGURES = (BANDS,)
