"""An experiment's figures: PDF and PNG to publish, and a light copy for the page."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import pyarrow as pa
from PIL import Image

from invlab.core.declaration import Figure
from invlab.core.words import sentence_case
from invlab.drawing.canvas import Canvas
from invlab.drawing.general import REPLAY, figures_of
from invlab.report.finder import SCENARIOS, Finder
from invlab.report.parts import FIGURES, noting
from invlab.results import stream
from invlab.results.context import ReportContext
from invlab.results.experiment import StoredExperiment
from invlab.results.means import RequestedFigure
from invlab.results.plotting import draw_declared, draw_requested
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Thinning
from invlab.results.view import View

PAGE_DPI = 200
PAGE_COLOURS = 128
QUICK_COMPRESSION = 3  # of zlib's 9 levels
_SAVING_OPTIONS = {"savefig.bbox", "savefig.transparent", "savefig.facecolor"}  # which change the pixels


def write_figures(experiment: StoredExperiment, into: Path) -> None:
    """Write `figures/NAME_*` and the list of them, and in `page/` their copies and the finder's data.

    One of our figures with nothing to show is left out. Any that raises is noted as a problem, and stops
    nothing.
    """
    for folder in ("figures", "page"):
        (into / folder).mkdir(parents=True, exist_ok=True)
    context, style = ReportContext(experiment), experiment.style
    view, made, problems = _read(context, into), [], list[str]()

    def save(canvas: Canvas, name: str, caption: str, terms: Any = ()) -> None:
        stem = experiment.name + "_" + re.sub(r"[^\w-]", "-", name)
        top_line = "" if style.top_line else sentence_case(str(canvas.get_label()))
        caption = f"{caption} {top_line}".strip()
        made.append({"stem": stem, "caption": caption, "terms": terms, **_save(canvas, stem, into)})

    for name, request in experiment.figures.items():
        with noting(problems, f"The figure {name} of {experiment.name} could not be drawn"):
            requested = RequestedFigure(context, context.varying, view.wide, request)
            save(draw_requested(requested, style), name, requested.caption)
    for figure in _declared_figures(context, view):
        with noting(problems, f"The figure {figure.name} of {experiment.name} could not be drawn"):
            if (canvas := draw_declared(figure, view, style)) is not None:
                save(canvas, figure.name, figure.caption, figure.terms)
    listing = {
        "figures": made,
        "drawn": len(view),
        "problems": problems,
        "takes_sales": bool(context.model.takes_sales),
    }
    (into / FIGURES).write_text(json.dumps(listing), encoding="utf-8")


def _declared_figures(context: ReportContext, view: View) -> list[Figure]:
    """The figures that an experiment gets without asking.

    For a model that orders from a sales file, the replay comes first, and the costs of its products are
    not worth a figure unless the study crosses them with something else.
    """
    model = context.model
    if not model.takes_sales:
        return figures_of(model)
    from invlab.report import replay_chart

    replay = Figure(
        REPLAY, replay_chart.CAPTION, lambda figure, _: replay_chart.draw(figure, context.experiment)
    )
    is_crossed = any(all(axis.kind != "passed" for axis in d.axes) for d in view.dimensions)
    return [replay, *(figures_of(model) if is_crossed else model.figures)]


def _read(context: ReportContext, into: Path) -> View:
    """Read the results once, to write the finder's data and to give them as figures see them.

    Figures see all of a small experiment, and a regular sample of a large one.
    """
    experiment, thinning, finder = (
        context.experiment,
        Thinning(context.varying, context.total),
        Finder(context),
    )
    rows, start = [], 0
    for wide in context.scenarios(name for request in experiment.figures.values() for name in request.inputs):
        rows.append(wide.rows_of(thinning.choose(wide, start)))
        finder.add(wide, start)
        start += len(wide)
    finder.write(into / SCENARIOS)
    return View(
        context.model,
        SideBySide(pa.concat_tables(rows).combine_chunks(), context.strategies, context.heuristics),
        context.figure_axes,
        context.computed,
        context.plain,
        lambda rows: experiment.resolve(stream.fetch(context.path, rows)),
        lambda name, scenario: stream.detail_rows(experiment.folder / f"{name}.parquet", scenario),
    )


def _save(canvas: Canvas, stem: str, into: Path) -> dict[str, Any]:
    """Write the three files of a figure, and give the size at which the page shows it."""
    dpi = canvas.dpi if canvas.settings["savefig.dpi"] == "figure" else canvas.settings["savefig.dpi"]
    png = into / "figures" / f"{stem}.png"
    pixels = canvas.render(dpi)
    image = Image.frombytes("RGB", (pixels.shape[1], pixels.shape[0]), pixels.data, "raw", "RGBX")
    canvas.savefig(png.with_name(f"{stem}.pdf"), format="pdf", metadata={"CreationDate": None})
    if _SAVING_OPTIONS & canvas.settings.keys():
        canvas.savefig(png, format="png", dpi=dpi)
    else:  # the pixels that are at hand spare a second drawing
        image.save(png, dpi=(dpi, dpi), compress_level=QUICK_COMPRESSION)
    width, height = (round(side * min(PAGE_DPI / dpi, 1)) for side in image.size)
    small = image.resize((width, height), Image.Resampling.HAMMING)
    small.quantize(PAGE_COLOURS, Image.Quantize.MAXCOVERAGE).save(into / "page" / f"{stem}.png")
    return {"width": width, "height": height, "inches": round(canvas.get_figwidth(), 2)}
