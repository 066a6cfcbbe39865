"""Every table compiles with booktabs alone, and stays inside the article class's text block or column."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from report import sales
from report.stored import AWKWARD_LABELS, SILENT, Report, grid, join, toy

from invlab import Column, Parameter, Strategy
from invlab.report.latex import to_latex
from invlab.report.sheet import Field, Sheet

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def assert_fits(folder, sources, columns="onecolumn"):
    body = "\n\\clearpage\n".join(sources)
    preamble = f"\\documentclass[{columns}]{{article}}\\usepackage{{booktabs}}"
    document = f"{preamble}\\begin{{document}}\n{body}\\end{{document}}"
    (folder / "all.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-1500:]
    assert not re.findall(r".*(?:Overfull|Float too large|Missing character).*", log)


def wide_model():
    """Twelve parameters, six strategies with long names, and a policy in many words."""

    def solve(batch):
        words = "periods 1 to 3: below -12.5 order up to 140.25; from 150.75 to 180.5 order up to 260.5; " * 5
        return {"cost": -1234.5678 * batch["p0"], "policy": words, **{f"d{i}": batch["p1"] for i in range(5)}}

    return toy(
        parameters=tuple(
            Parameter(f"p{i}", f"rate of something {i}", rf"\beta_{{{i}}}", default=1) for i in range(12)
        ),
        strategies=tuple(Strategy(f"a_rather_long_name_{i}", "", solve) for i in range(6)),
        columns=(
            *(Column(f"d{i}", "quantity to order", f"Q_{i}", decision=True) for i in range(5)),
            Column("policy", "policy", kind="text", decision=True),
        ),
    )


def test_awkward_tables_fit(tmp_path):
    rng = np.random.default_rng(0)
    many = [{f"p{i}": value for i, value in enumerate(row)} for row in rng.random((64, 12))]
    cases = {
        "labels": (toy(), grid(label=[*AWKWARD_LABELS, "W" * 300, "店" * 100], rate=[0.5, 7])),
        "tall": (toy(), grid(rate=np.linspace(0.1, 3, 64))),
        "scales": (toy(), grid(scale=[1e-9, 1e-3, -1, 1e9], size=[1e-3, 1e9])),
        "summary": (toy(), grid(scale=np.geomspace(1e-3, 1e9, 30), rate=[0.5, 7, 9, -1])),
        "wide": (wide_model(), many),
        "wordy": (wide_model(), grid(p0=range(10))),
        "invalid": (toy(), [{"rate": -1}]),
    }
    reports = [Report(tmp_path, *case, name=f"the_{name}-1") for name, case in cases.items()]
    sources = [report.text(table, "tex") for report in reports for table in ("policies", "strategies")]
    assert_fits(tmp_path, [*sources, (join(tmp_path, *reports) / "tables" / "claims.tex").read_text()])
    defaults = [path.read_text() for path in tmp_path.glob("parts/*/tables/*_[gf]a*s.tex")]
    assert len(defaults) > len(reports)
    assert_fits(tmp_path, [*sources, *defaults], "twocolumn")
    labels, scales = sources[0], sources[5]
    assert r"\textless{}b\textgreater{}bold" in labels and r"\& 5\% x\_y \textbar{} z" in labels
    assert r"\invlabunicode{渋谷店}{[6E0B 8C37 5E97]}" in labels
    assert r"\textbf{5.000}" in labels and r"$\alpha_1$" in labels
    assert r"1.0000${\times}10^{19}$" in scales
    assert sources[3].count(r"\textbf{") == 64  # no row is lost between the pages
    assert sources[10].count("order up to 260.5") == 60 * 5


def test_a_description_captions_a_full_page_with_held_out_columns(tmp_path):
    text = " ".join(AWKWARD_LABELS) * 9
    scenarios = grid({"history": [8, 12], "holdout_values": [4, 12]}, truth=np.linspace(0.1, 3, 64))
    model = replace(sales.SHOP, figures=(*SILENT, replace(SILENT[0], name="holdout")))
    report = sales.report(tmp_path, model, scenarios, description=text)
    sources = [report.text(table, "tex") for table in ("policies", "strategies")]
    assert_fits(tmp_path, [r"\listoftables", *sources])
    assert r"part 1 of 3. \textless{}b\textgreater{}bold" in sources[1] and r"\input{x}" not in sources[1]


def test_any_text_compiles_and_fits(tmp_path):
    rng = np.random.default_rng(2)
    letters = [
        chr(code) for code in (*range(1, 0x250), *range(0x391, 0x3CA), *range(0x2000, 0x20B0), 0xFF05, 0xFF3C)
    ]
    letters += [*" " * 150, *(chr(code) for code in range(33, 127) for _ in range(5))]

    def text(most):
        return "".join(rng.choice(letters, rng.integers(1, most)))

    def sheet(number):
        rows, most = rng.integers(1, 12), rng.choice([6, 20, 120])
        fields = [
            Field(text(30), [text(most) for _ in range(rows)], key=i < 1, bold=[0])
            for i in range(rng.integers(1, 6))
        ]
        return Sheet(f"table{number}", "A table", fields, [text(200)])

    assert_fits(tmp_path, [to_latex(sheet(number)) for number in range(40)], "twocolumn")
