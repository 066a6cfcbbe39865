"""Save an experiment's figures: PDF and PNG to publish, and a light copy for the page."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from PIL import Image

from invlab.core.declaration import Figure
from invlab.drawing.canvas import draw
from invlab.drawing.view import View

PRINT_DPI, PAGE_DPI = 300, 200
PAGE_COLOURS = 128


def save(figure: Figure, view: View, stem: str, into: Path) -> dict[str, Any] | None:
    """What the page needs to show the figure, or None if there is none. Nothing is written if it raises."""
    canvas = draw(figure, view)
    if canvas is None:
        return None
    image = Image.fromarray(canvas.render(PRINT_DPI)).convert("RGB")
    canvas.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    (into / "figures" / f"{stem}.pdf").write_bytes(pdf.getvalue())
    image.save(into / "figures" / f"{stem}.png", dpi=(PRINT_DPI, PRINT_DPI), compress_level=3)
    width, height = (round(side * PAGE_DPI / PRINT_DPI) for side in image.size)
    small = image.resize((width, height), Image.Resampling.HAMMING)
    small.quantize(PAGE_COLOURS, Image.Quantize.MAXCOVERAGE).save(into / "page" / f"{stem}.png")
    return {
        "stem": stem,
        "caption": figure.caption,
        "width": width,
        "height": height,
        "inches": width / PAGE_DPI,
    }
