"""Run drawing code on a matplotlib figure, without pyplot, in our style as far as the user has no other."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from invlab.core.view import Style
from invlab.drawing import top_line
from invlab.drawing.settings import settings_for

NOTEBOOK_DPI = 130

# Where Linux, macOS and Windows keep the Japanese, Chinese and Korean letters that our own fonts lack.
_EAST_ASIAN_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAGothic", "TakaoGothic", "Droid Sans Fallback"),
    *("Hiragino Sans", "Arial Unicode MS", "Yu Gothic", "Meiryo", "MS Gothic"),
)
_FIRST_EAST_ASIAN = "\u2e80"
# Plain words, and mathematics between two dollars. A label cannot pass for that, as its dollars are escaped.
_FIT_FOR_LATEX = re.compile(r"(?:[A-Za-z0-9\s,.:;()=+/−-]|\$[^$]+\$)*")


@cache
def _fallback_fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [name for name in _EAST_ASIAN_FONTS if name in installed][:1]


@contextmanager
def _styled(settings: Mapping[Any, Any]) -> Iterator[None]:
    with (
        matplotlib.style.context("default"),
        matplotlib.rc_context(dict(settings)),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


class Canvas(matplotlib.figure.Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook.

    Its label is the text of its top line, whether or not that is drawn.
    """

    settings: Mapping[str, Any] = {}

    @contextmanager
    def _ready(self) -> Iterator[None]:
        settings = dict(self.settings)
        for text in self.findobj(Text):
            if text.get_usetex() and not _FIT_FOR_LATEX.fullmatch(text.get_text()):
                text.set_usetex(False)
            if max(text.get_text(), default="") >= _FIRST_EAST_ASIAN:
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_fallback_fonts()])))
                # Most East Asian fonts have PostScript outlines, which cannot be embedded as TrueType.
                settings["pdf.fonttype"] = 3
        with _styled(settings):
            yield

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self._ready():
            super().savefig(*arguments, **options)

    def render(self, dpi: float) -> np.ndarray:
        """The pixels. The layout is then fixed, so that saving need not work it out again."""
        self.set_dpi(dpi)
        with self._ready():
            (raster := FigureCanvasAgg(self)).draw()
            self.set_layout_engine(None)
        return np.asarray(raster.buffer_rgba())

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI)
        return buffer.getvalue()


def draw(paint: Callable[[Canvas], bool | None], style: Style) -> Canvas | None:
    """A finished picture, or None if `paint` draws nothing on it or returns False."""
    settings = settings_for(style)
    with _styled(settings), np.errstate(all="ignore"):
        canvas = Canvas(layout="constrained")
        canvas.settings = settings
        FigureCanvasAgg(canvas)
        shown = paint(canvas)
        if style.top_line and canvas.get_label():
            top_line.write(canvas)
    return canvas if (shown is None or shown) and canvas.axes else None
