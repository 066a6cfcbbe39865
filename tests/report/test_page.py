"""report.html: its content, its size, and how it behaves in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from report import sales
from report.stored import AWKWARD_LABELS, SILENT, TOY, Report, grid, join, toy

from invlab import Claims, Figure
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
  const table = pages[0].querySelector("#experiment-labels [aria-label^=Strategies] table");
  const headings = [...table.querySelectorAll("th[scope=col]")];
  const column = (i) => [...table.tBodies[0].rows].map((row) => row.cells[i].textContent);
  const cost = headings.findIndex((heading) => heading.textContent == "plain");
  const clicked = () => (headings[cost].querySelector("button").click(), column(cost));
  const texts = (box, selector) => [...box.querySelectorAll(selector)].map((found) => found.textContent);
  const enter = (box, name, text) => {
    const control = box.querySelector(`[name=${name}]`);
    control.value = text;
    control.dispatchEvent(new Event("input", { bubbles: true }));
    return texts(box, "output, .whole:not([hidden]) :is(li, td)");
  };
  for (const link of pages[1].querySelectorAll(".jump a")) link.click();
  const [few, many] = pages[1].querySelectorAll(".finder");
  const found = { labels: texts(few, "[name=label] option"), size: enter(many, "size", "317") };
  found.script = enter(few, "label", found.labels.find((label) => label.includes("script")));
  pages[1].querySelector(".counterexample a").click();
  found.counterexample = texts(many, ".whole li");
  document.querySelector("pre").textContent = JSON.stringify({
    title: pages[0].title,
    labels: column(0),
    costs: [column(cost), clicked(), clicked(), clicked()],
    pictures: [...pages[0].images].map((image) => image.naturalWidth),
    overflow: pages.map((page) => page.documentElement.scrollWidth - page.documentElement.clientWidth),
    fetched: pages[0].defaultView.performance.getEntriesByType("resource").length,
    found,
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
    claims = Claims(
        ("Sizes are small (D <= 400)",),
        lambda batch: [(True, batch["size"] > 400, {"<b>excess</b>": batch["size"] - 400.5})],
        sample=500,
        paper="On <b>sizes</b>",
        symbols=(("D", "the market size"),),
    )
    reports = [
        Report(folder, TOY, rows, name="labels"),
        Report(
            folder,
            toy(name="sizes", figures=(broken, *SILENT), claims=claims),
            grid(size=range(500)),
            name="long_" * 12,
        ),
    ]
    definition = {"model": "toy", "grid": {"size": list(range(500))}}
    entry = {"definition": definition, "processor_seconds": {"plain": 1.234}, "left_out": 7}
    manifest = {"versions": {"numpy": "2.0"}, "experiments": {"labels": entry}}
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
        "1.2 s of processor time",
        "left out 7",
        "On <b>sizes</b>",
        "<dt>D</dt><dd>the market size</dd>",
        "Fails in 99 of 500 scenarios",
        "<code>size</code> = 401",
        "<b>excess</b> = <strong>0.5</strong>",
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
    found = seen["found"]
    assert sorted(found["labels"]) == sorted(["any", *AWKWARD_LABELS])
    assert found["size"][:8] == [
        *("Found 1 of 500.", "size = 317"),
        *("3170", "1585", "0"),
        *("317", "105.6667", "–"),
    ]
    assert f"label = {AWKWARD_LABELS[-1]}" in found["script"] and "invalid" in found["script"]
    assert found["counterexample"] == ["size = 401"]


def held_by_finders(folder):
    text = (folder / "report.html").read_text(encoding="utf-8")
    return [json.loads(data)[1:] for data in re.findall(r'application/json">(.*?)</script>', text, re.DOTALL)]


def test_the_finder_holds_every_row_as_it_is_stored(study):
    folder, reports = study
    for lines, report in zip(held_by_finders(folder), reports, strict=True):
        stored = report.csv("policies", dtype={"scenario": str})
        held = [(id, row[0]) for _, id, _, rows in sorted(lines) for row in rows if row]
        assert [id for id, _ in held] == stored["scenario"].tolist()
        costs = np.array([cost for _, cost in held], dtype=float)
        assert costs == pytest.approx(stored["cost"].to_numpy(), rel=1e-11, abs=0, nan_ok=True)


def test_a_finder_past_the_limit_says_what_it_left_out(study, tmp_path, monkeypatch):
    limit = (study[0] / "report.html").stat().st_size - 20_000
    monkeypatch.setattr(page, "MOST_BYTES", limit)
    few, many = held_by_finders(join(tmp_path, *study[1]))
    assert len(few) == 8 and 100 < len(many) < 500 and max(many)[0] > 450
    assert f"leaves out the other {500 - len(many)}." in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert (tmp_path / "report.html").stat().st_size <= limit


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
