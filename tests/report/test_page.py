"""report.html: its content, its size, and how it behaves in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from report import sales
from report.stored import AWKWARD_LABELS, SILENT, TOY, Report, grid, join, toy

from invlab import Figure
from invlab.report import page
from invlab.report.study import write_study

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"

# A window cannot be made as narrow as a phone, but a frame can.
PROBE = """<!DOCTYPE html>
<iframe src="report.html" width="1280"></iframe><iframe src="report.html" width="360"></iframe>
<pre></pre><script>
onload = () => {
  const pages = [...document.querySelectorAll("iframe")].map((frame) => frame.contentDocument);
  for (const page of pages) for (const details of page.querySelectorAll("details")) details.open = true;
  const table = pages[0].querySelector("#experiment-labels table");
  const headings = [...table.querySelectorAll("th[scope=col]")];
  const column = (i) => [...table.tBodies[0].rows].map((row) => row.cells[i].textContent);
  const cost = headings.findIndex((heading) => heading.textContent == "plain");
  const clicked = () => (headings[cost].querySelector("button").click(), column(cost));
  document.querySelector("pre").textContent = JSON.stringify({
    title: pages[0].title,
    labels: column(0),
    costs: [column(cost), clicked(), clicked(), clicked()],
    pictures: [...pages[0].images].map((image) => image.naturalWidth),
    overflow: pages.map((page) => page.documentElement.scrollWidth - page.documentElement.clientWidth),
    fetched: pages[0].defaultView.performance.getEntriesByType("resource").length,
  });
};
</script>"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    scales = [200, -3, 1e9, 1e-7, 0.9, -40, 10, 1]
    rows = [{"label": label, "scale": scale} for label, scale in zip(AWKWARD_LABELS, scales, strict=True)]
    rows[-1]["rate"] = -1
    broken = Figure("broken", "", lambda figure, view: view.no_such_thing)
    reports = [
        Report(folder, TOY, rows, name="labels"),
        Report(folder, toy(figures=(broken, *SILENT)), grid(size=range(500)), name="long_" * 12),
    ]
    definition = {"model": "toy", "grid": {"size": list(range(500))}}
    manifest = {"versions": {"numpy": "2.0"}, "experiments": {"labels": {"definition": definition}}}
    return join(folder, *reports, study_file="my study.yaml", **manifest), reports


def test_the_page_tells_the_whole_story(study):
    folder, reports = study
    text = (folder / "report.html").read_text(encoding="utf-8")
    for expected in (
        *(report.summary["finding"] for report in reports),
        "rate is -1, but it must be a number, 0 or more",
        "invlab run 'my study.yaml'",
        'invlab.load("results", "labels")',
        "and 460",
    ):
        assert expected in html.unescape(text)
    assert text.count("<script>") == 1 and "<b>" not in text
    for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', text):
        assert any((base / link).is_file() for base in (folder, *(report.folder for report in reports)))


def test_the_title_and_the_descriptions_head_the_page_as_text(tmp_path):
    report = sales.report(tmp_path, toy(), [{}], description="Is <b>this</b> {{ 1 + 1 }} & more?")
    text = (join(tmp_path, report, title="</title><i>Stock</i>") / "report.html").read_text(encoding="utf-8")
    assert "<h1>&lt;/title&gt;&lt;i&gt;Stock&lt;/i&gt;</h1>" in text and "<i>" not in text
    question = text.index("Is &lt;b&gt;this&lt;/b&gt; {{ 1 + 1 }} &amp; more?</h2>")
    assert question < text.index(report.summary["finding"]) and "<b>" not in text


def test_a_figure_that_raises_is_named_and_loses_nothing(study):
    folder, (_, report) = study
    (problem,) = report.summary["problems"]
    assert "The figure broken" in problem and "no_such_thing" in problem
    assert problem in html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    assert len(report.csv("strategies")) == 500 and not report.figures


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_in_a_browser(study, tmp_path):
    shutil.copy(study[0] / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [BROWSER, *FLAGS.split(), *root, profile, (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
    assert seen["title"] == "my study.yaml · invlab report"
    assert seen["labels"][:6] == AWKWARD_LABELS[:6]
    first, rising, falling, restored = seen["costs"]
    assert rising == ["−400", "−30", "1.0000×10⁻⁶", "9", "100", "2,000", "1.0000×10¹⁰", "invalid"]
    assert falling == [*rising[-2::-1], "invalid"] and restored == first != rising
    assert seen["pictures"] and min(seen["pictures"]) > 500
    assert seen["overflow"] == [0, 0] and seen["fetched"] == 0


@pytest.mark.parametrize(("copies", "complete"), [(20, True), (400, False)])
def test_the_page_stays_under_its_limit(study, tmp_path, monkeypatch, copies, complete):
    monkeypatch.setattr(page, "MOST_BYTES", 300_000)
    report = study[1][0]
    write_study([report.folder] * copies, {}, tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 200_000 < len(text.encode()) <= 300_000
    assert (text.count('class="finding"') == copies) == complete
    assert ("this page shows the first" in text) != complete
    assert "the figures are links" in text
