import csv
import html
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pypdf
import pytest
from support import MAIN_EXAMPLE, SCENARIOS

import gnss_fe
from gnss_fe.analysis.run import run_scenario
from gnss_fe.formatting import digits
from gnss_fe.report.document import NO_FIGURE
from gnss_fe.report.sections.detail_tables import tolerance
from gnss_fe.report.sections.ranked_designs import RankedDesigns

NAMES = ["<b>x</b>", "$5_$", "#set page()", "[red]a", "_low", "=1+1", "Фильтр №2", 'a id="b" url(#c)', "x;@y", "-- *z*"]


@pytest.fixture(scope="module")
def main_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("main")
    gnss_fe.analyze(gnss_fe.load_scenario(MAIN_EXAMPLE)).write(folder)
    return folder


def squeezed(text):
    return "".join(text.split())


def pdf_text(path):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)


def html_text(path):
    return html.unescape(re.sub(r"<[^>]*>", "", Path(path).read_text()))


def test_pdf_html_and_json_tell_the_same(main_report):
    found = json.loads((main_report / "results.json").read_text())
    assert {design["meets_limits"] for design in found["designs"]} == {True, False}
    for text in map(squeezed, (pdf_text(main_report / "report.pdf"), html_text(main_report / "report.html"))):
        assert squeezed(found["recommendation"]) in text
        assert squeezed(MAIN_EXAMPLE.read_text().splitlines()[-1]) in text
        for design in found["designs"]:
            assert all(squeezed(sentence) in text for sentence in (design["verdict"], *design["reasons"]))
            verdicts = (
                "met" if design["meets_limits"] else "missed",
                "needed" if design["phase_correction_needed"] else "notneeded",
            )
            row = f"{design['rank']}{design['name']}{''.join(verdicts)}"
            assert re.search(rf"{re.escape(row)}[-+.\d]*{digits(design['worst_bias_spread_m'], 'm')}", text)


def test_the_pdf_is_a4_with_bookmarks_page_numbers_and_no_bitmaps(main_report):
    reader = pypdf.PdfReader(main_report / "report.pdf")
    assert [round(float(side)) for side in reader.pages[0].mediabox[2:]] == [595, 842]
    assert reader.outline[0].title == "Summary"
    assert f"2 / {len(reader.pages)}" in reader.pages[1].extract_text()
    assert not any(page.images for page in reader.pages)
    assert "Group delay (ns)" in pdf_text(main_report / "report.pdf")


def test_the_same_input_gives_the_same_bytes(main_report):
    for path in gnss_fe.analyze(gnss_fe.load_scenario(MAIN_EXAMPLE)).write("again"):
        assert path.read_bytes() == (main_report / path.name).read_bytes(), path.name


def test_the_page_in_a_browser(main_report, browser):
    path = main_report / "report.html"
    assert path.stat().st_size < 1.5e6
    page, errors, requests = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    assert len(ids) == len(set(ids))

    table = page.locator("table").first
    header = table.get_by_text("Insertion loss")
    for descending in (False, True):
        header.click()
        losses_db = [float(cell.get_attribute("data-sort")) for cell in table.locator("td:nth-child(6)").all()]
        assert losses_db == sorted(losses_db, reverse=descending)

    def shown(style):
        return page.locator(f"g.design-{style}:visible").count()

    before = shown(0)
    assert shown(1) > 10
    page.locator(".key label", has_text="elliptic-5").first.click()
    assert (shown(0), shown(1)) == (before, 0)
    assert (errors, requests) == ([], [path.as_uri()])


def test_the_page_reads_whole_without_javascript(main_report, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto((main_report / "report.html").as_uri())
    assert page.locator("table:visible").count() == page.locator("table").count() > 10
    assert page.locator("input:visible").count() == 0


def test_names_stay_text_everywhere(cli, write, browser):
    names = [*NAMES, "Очень длинное название полосового фильтра для приёмника ГЛОНАСС", "W" * 90]
    stage = "{{type: bessel, order: 2, bands: {{center: 1590 MHz, width: {} MHz}}}}"
    designs = "".join(
        f"  {json.dumps(name, ensure_ascii=False)}: {stage.format(40 + n)}\n" for n, name in enumerate(names)
    )
    printed = cli("run", write(f"name: '</title><i>$t$'\nsignals: [glonass-l1of]\ndesigns:\n{designs}"), "--out", "o")

    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto(Path("o/report.html").absolute().as_uri())
    assert page.title() == "</title><i>$t$"
    assert page.locator("b, i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    overview = ElementTree.fromstring(
        re.search(r"<svg width.*?</svg>", Path("o/report.html").read_text(), re.DOTALL)[0]
    )
    assert set(NAMES) <= {text.text for text in overview.iter("text")}
    assert set(names) == set(page.locator(".key").first.locator("span").all_text_contents())
    first_page = squeezed(pypdf.PdfReader("o/report.pdf").pages[0].extract_text())
    assert all(name in printed.out and squeezed(name) in first_page for name in names)

    cells = {row["design"] for row in csv.DictReader(Path("o/channels.csv").read_text().splitlines())}
    assert cells == {f"'{name}" if name[0] in "=-" else name for name in names}
    assert '"x;@y"' in Path("o/channels.csv").read_text()


def test_a_study_of_filters_has_no_gnss_sections(cli):
    cli("run", SCENARIOS / "paper-dual-band.yaml", "--out", "o", "--format", "html")
    headings = re.findall("<h2>(.*?)</h2>", Path("o/report.html").read_text())
    assert headings == ["Summary", "Frequency response", "Band spacing", "Assumptions", "Scenario"]


@pytest.mark.parametrize(
    "text",
    [
        "designs: {it: {type: butterworth, order: 9, bands: {from: 400 MHz, to: 410 MHz}}}",
        "designs: {a: {type: gain, gain: 0 dB}, b: {type: delay, delay: 1 us}}\ntolerance: {temperatures: [0 C]}",
        "signals: [gps-l5]\ndesigns: {it: {type: bessel, order: 2, response: highpass, cutoff: 1 GHz}}",
        "signals: []\ndesigns: {it: {type: bessel, order: 2, response: lowpass, cutoff: 10 MHz}}",
        f"signals: [glonass-l2of]\ndesigns: {{it: {{type: measured, file: {SCENARIOS}/parts/saw-wide.s2p}}}}",
        "signals: [{signal: glonass-l1of, channels: [0]}]\ndesigns: {a: &a {type: gain, gain: 1 dB}, b: *a}",
    ],
    ids=["all blocked", "flat", "no fdma", "no bands", "no data", "one channel"],
)
def test_degenerate_results_still_make_a_report(cli, write, text):
    cli("run", write(text), "--out", "o")
    for words in (pdf_text("o/report.pdf"), html_text("o/report.html")):
        assert "Magnitude" in words
        assert not re.search(r"\b(nan|inf|None)\b", words)


def test_a_lost_signal_does_not_leave_a_smaller_spread_as_the_worst(write):
    stage = "{type: butterworth, order: 8, bands: {from: 1215 MHz, to: 1254 MHz}, center_tolerance: 100 ppm}"
    path = write(f"signals: [glonass-l1of, glonass-l2of]\ntolerance: {{trials: 20}}\ndesigns: {{it: {stage}}}")
    analysis = run_scenario(gnss_fe.load_scenario(path))
    lost, passing = analysis.designs[0].production.monte_carlo.signals
    assert lost.bias_spread_95_m is None
    assert passing.bias_spread_95_m > 0
    table = next(table for table in tolerance(RankedDesigns(analysis)) if "95 % spread" in str(table.columns))
    assert [cell.text for cell in table.rows[0][-2:]] == [NO_FIGURE, NO_FIGURE]
