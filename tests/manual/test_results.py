"""The pages on the results and on the diagnostics, against what the program really writes."""

import ast
import csv
import re
from collections import defaultdict
from pathlib import Path

import pytest
from support import ROOT, SCENARIOS

import gnss_fe
from generate import diagnostics as diagnostics_page, results as results_page
from gnss_fe.analysis.production.remedy import REMEDIES
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.report.codes import CODES
from gnss_fe.report.wording import advice
from gnss_fe.report.wording.sentences import WORDS
from gnss_fe.tools.measure import cautions

PARTS = (SCENARIOS / "parts").as_posix()
FILTER = "{type: butterworth, order: 3, bands: {from: 1550 MHz, to: 1630 MHz}}"
EDGE = "{type: chebyshev1, ripple: 0.1 dB, order: 9, bands: {from: 1560 MHz, to: 1597 MHz}}"
SHEET = "{type: datasheet, bands: {from: 1559 MHz, to: 1610 MHz, loss: 2 dB, delay_ripple: 0.5 ns}}"
SAW = f"{{type: measured, file: '{PARTS}/saw-unmatched.s2p'}}"
LOT = f"{{type: measured, lot: '{PARTS}/lot/*.s2p'}}"
SCATTERED = "{type: butterworth, order: 3, bands: {center: 1601 MHz, width: 50 MHz}, center_tolerance: 0.5 %}"
L1, L1_L2, CDMA = "signals: [glonass-l1of, gps-l1ca]", "signals: [glonass-l1of, glonass-l2of]", "signals: [galileo-e1]"
UNITS = "tolerance: {temperatures: [-40 C, 85 C], trials: 200}"
SOURCE = (
    "interference: [{name: phone, center: 1627 MHz, power: -30 dBm}, {name: spur, center: 1576 MHz, power: -99 dBm}]"
)
MASKS = (
    "limits: {blocking: [{from: 1700 MHz, to: 1750 MHz, at_least: -30 dBm}], "
    "rejection: [{from: 2400 MHz, to: 2500 MHz, at_least: 20 dB}]}"
)


def scenario(stages, *lines):
    Path("s.yaml").write_text("\n".join([*lines, f"designs: {{it: {stages}}}"]), encoding="utf-8")
    return gnss_fe.load_scenario("s.yaml")


def outcomes():
    """Small runs of each command, which between them fill every list."""
    for path in [ROOT / "tests/stored/format-1/scenario.yaml", *sorted(SCENARIOS.glob("*.yaml"))]:
        if (example := gnss_fe.load_scenario(path)).design_names:
            yield "run", gnss_fe.analyze(example)
    yield "run", gnss_fe.analyze(scenario(SHEET, L1, UNITS, "limits: {position_error: 1 m}"))
    yield "run", gnss_fe.analyze(scenario(f"[{FILTER}, {{type: gain, gain: 20 dB}}]", L1, SOURCE, MASKS))
    yield "run", gnss_fe.analyze(scenario(SCATTERED.replace("1601", "1608"), L1, UNITS))
    yield "run", gnss_fe.correct(scenario(LOT, L1), taps=15, max_sections=1)
    yield (
        "run",
        gnss_fe.correct(scenario(f"{FILTER}, base: {{type: delay, delay: 1 ns}}", CDMA, "reference: base"), "it"),
    )
    yield "run", gnss_fe.tune(scenario(FILTER, L1))
    yield "run", gnss_fe.tune(scenario(FILTER, L1), {"order": "2..4"})
    search = {"types": "bessel", "orders": [2]}
    limits = {"rejection": [{"from": "1626 MHz", "to": "1660 MHz", "at_least": "60 dB"}], "insertion_loss": "1 dB"}
    yield (
        "run",
        gnss_fe.search(gnss_fe.make_scenario({"signals": ["glonass-l1of"], "search": search, "limits": limits})),
    )
    yield "sweep", gnss_fe.sweep(scenario(SCATTERED, L1, UNITS, "limits: {yield: 50 %}"), {"width": "30,80 MHz"})
    yield "sweep", gnss_fe.sweep(scenario(SHEET, L1_L2), {"delay_ripple": "0.5,2 ns"})
    chain = f"[{FILTER}, {{type: gain, gain: 20 dB, noise_figure: 1 dB, input_p1db: -10 dBm}}]"
    yield "sweep", gnss_fe.sweep(scenario(chain, L1, MASKS), {"temperature": "0,50 C"})
    files = [SCENARIOS / f"observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3")]
    yield "measure", gnss_fe.measure(*files, stop="03:00")
    yield "measure", gnss_fe.measure(*files)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """For each run: its command, its results.json, and the columns of its CSV files."""
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("results"))
        for number, (command, outcome) in enumerate(outcomes()):
            paths = [path for path in outcome.write(str(number), ["csv"]) if path.suffix == ".csv"]
            columns = {path.name: next(csv.reader(path.read_text(encoding="utf-8").splitlines())) for path in paths}
            found.append((command, outcome.to_dict(), columns))
    return found


def objects(value, place):
    if isinstance(value, list):
        for item in value:
            yield from objects(item, place)
    elif isinstance(value, dict):
        yield place, value
        for name in value.keys() - {"bounds"}:
            yield from objects(value[name], f"{place}.{name}")


def section(title):
    sections = [*(each for chapter in results_page.CHAPTERS.values() for each in chapter), *results_page.CSV_FILES]
    return next(each for each in sections if each.title == title)


@pytest.mark.parametrize("module", [results_page, diagnostics_page])
def test_the_page_is_current(module):
    path = ROOT / "docs/reference" / f"{Path(module.__file__).stem}.md"
    assert path.read_text(encoding="utf-8") == module.page()


def test_the_page_has_the_fields_of_real_results_and_no_others(written):
    real = defaultdict(set)
    for command, results, _ in written:
        for place, found in objects(results, command):
            real[place] |= found.keys() - {"bounds"}
    sections = [each for chapter in results_page.CHAPTERS.values() for each in chapter]
    assert real == {place: set(each.meanings) for each in sections for place in each.places.split()}


def test_the_page_has_the_values_of_real_results(written):
    real = defaultdict(set, status=set(Status), remedy=set(REMEDIES))
    for command, results, _ in written:
        for _, found in objects(results, command):
            real["bound"] |= set(found.get("bounds", {}).values())
            for name in found.keys() & {"status", "solution", "remedy", "outcome", "bound"}:
                real[name] |= {found[name]} - {None}
    listed = set(re.findall(r"^\| `(.+?)`", results_page.page().split("## Values")[1].split("## CSV")[0], re.MULTILINE))
    assert set().union(*real.values()) | {"clean", "inconclusive"} == listed


def test_the_page_has_the_columns_of_real_files_and_no_others(written):
    real = defaultdict(set)
    for command, results, files in written:
        varied = files["sweep.csv"][: len(results["parameters"])] if command == "sweep" else []
        first, title = ("signal", "Measured channels") if command == "measure" else ("design", "Channels")
        assert files["channels.csv"] == [first, *varied, *section(title).meanings]
        for name, columns in files.items():
            real[name] |= {"PARAMETER_UNIT" if column in varied else column for column in columns}

    tables = section("Calibration tables")
    assert all(real[name] for name in tables.places.split())
    assert set().union(*(real[name] for name in tables.places.split())) == tables.meanings.keys()

    def general(column):
        column = re.sub(r"^band\d+", "bandN", re.sub(r"^[a-z]+-[a-z0-9]+_", "SIGNAL_", column))
        is_of_a_limit = column not in listed and column.rpartition("_")[0] in METRICS
        return "LIMIT_UNIT" if is_of_a_limit else column

    listed = section("The table of a sweep").meanings.keys()
    assert set(map(general, real["sweep.csv"])) == listed


def codes_of_measure():
    """They are yielded or returned with their sentences, or are keys of a file's `warnings`."""
    found = {code for code, _ in cautions._UNSTEADY.values()}
    for path in [*(ROOT / "gnss_fe/tools/measure").glob("*.py"), *(ROOT / "gnss_fe/formats/gnss").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case (
                    ast.Yield(ast.Tuple([ast.Constant(str(code)), _]))
                    | ast.Return(ast.Tuple([ast.Constant(str(code)), _]))
                    | ast.Subscript(ast.Name("warnings") | ast.Attribute(attr="warnings"), ast.Constant(str(code)))
                ) if re.fullmatch("[a-z-]+", code):
                    found.add(code)
    return found


def test_every_code_that_can_be_a_diagnostic_is_in_the_manual():
    clauses = {"channels", "data-shifted", "data-shared", "orbits-nominal", "orbits-from-files", "spacing-rule"}
    clauses |= {"end-given", "end-stated", "intruder"}
    verdicts = {"not-judged", "correction-not-judged", "correction-not-needed", "correction-in-units"}
    fixes = {"ripple-would-do", "no-ripple-would-do", "ask-for-a-file"}
    of_measure = {code for code, each in CODES.items() if each.subject.startswith("Measuring")}
    assert of_measure == codes_of_measure()
    assert CODES.keys() - of_measure == WORDS.keys() - advice.WORDS.keys() - clauses - verdicts - fixes


def test_real_diagnostics_have_the_stated_severities(written):
    real = {(each["code"], each["severity"]) for _, results, _ in written for each in results["diagnostics"]}
    assert {(code, severity) for code, severity in real if severity not in CODES[code].severities} == set()
    assert real >= {("sky", "note"), ("sky", "assumption"), ("datasheet-worst-case", "assumption")}
    assert {severity for each in CODES.values() for severity in each.severities} == {"warning", "assumption", "note"}


def test_data_that_are_lacking_only_when_hot_are_a_note(results):
    stage = f"{{type: measured, file: '{PARTS}/saw-wide.s2p', drift: -1000 ppm/K}}"
    found = results(f"signals: [glonass-l1of]\ntolerance: {{temperatures: [125 C]}}\ndesigns: {{it: {stage}}}")
    assert [each["severity"] for each in found["diagnostics"] if each["code"] == "signal-lacks-data"] == ["note"]


# When a field is null

BIASES = {"code_bias_m", "inter_channel_bias_m", "carrier_bias_mm", "correlation_loss_db"}
OF_THE_CURVE = {"gain_db", "phase_deg", "group_delay_ns"}
NOT_ASKED_FOR = {"delay_drift_ns", "differential_spread_m", "desensitization_db"}
OF_AN_ECHO = {"multipath_error_m", "multipath_mean_m"}
OF_NOISE = {"noise_figure_db", "cn0_loss_db", "code_noise_m"}
OF_A_POSITION = {"position_error_m", "position_solution"}
OF_FDMA = {"phase_correction_needed", "worst_bias_spread_m", "remedy", "remedy_note", *OF_A_POSITION}
USUALLY_NULL = {"spacing_rule", "differential_position_error_m", "monte_carlo", "lot_table", "return_loss_db"}
USUALLY_NULL |= {"rejection_margin_db", "compression_margin_db", "blocking_margin_db"}


def nulls(found):
    return {name for name, value in found.items() if value is None}


def test_nulls_of_a_plain_filter(design):
    found = design(FILTER, L1)
    assert nulls(found) == USUALLY_NULL
    assert list(map(nulls, found["signals"])) == [NOT_ASKED_FOR, NOT_ASKED_FOR | {"slope_m_per_channel"}]
    assert nulls(found["checks"][0]) == {"temperature_c", "bound"}
    assert "delay_drift_ns" in nulls(design(FILTER, L1, UNITS)["signals"][0])


def test_nulls_of_a_blocked_signal(design):
    found = design(FILTER, L1_L2)
    assert (nulls(found), found["remedy"]) == (USUALLY_NULL, "redesign")
    assert found["insertion_loss_db"] > 20
    assert found["signals"][1].keys() - nulls(found["signals"][1]) == {"signal", "status"}
    assert nulls(found["channels"][-1]) == BIASES
    assert nulls(found["iono_free"][0]) == {"bias_spread_m", "mean_bias_m"}
    assert [row["frequencies"] for row in found["position"]] == ["l1"]
    assert design(FILTER, "signals: [gps-l5]")["remedy"] == "redesign"


def test_a_blocked_signal_keeps_the_biases_of_the_channels_that_pass(design):
    found = design(EDGE, "signals: [glonass-l1of]")
    assert (found["signals"][0]["status"], found["position"]) == ("blocked", [])
    assert {(row["status"], row["code_bias_m"] is None) for row in found["channels"]} == {
        ("ok", False),
        ("blocked", True),
    }
    assert sum(row["inter_channel_bias_m"] or 0 for row in found["channels"]) == pytest.approx(0, abs=1e-9)


def test_nulls_of_a_signal_without_data(design):
    found = design(SAW, L1_L2)
    assert nulls(found) == USUALLY_NULL | {"insertion_loss_db"}
    assert nulls(found["channels"][-1]) == BIASES | OF_THE_CURVE


def test_nulls_of_a_datasheet(design):
    found = design(SHEET, L1)
    assert nulls(found) == USUALLY_NULL | OF_A_POSITION | {"remedy_note"}
    assert (found["channels"][0]["status"], nulls(found["channels"][0])) == ("ok", BIASES | OF_THE_CURVE)
    of_the_shape = {"group_delay_spread_ns", "mean_code_bias_m", "slope_m_per_channel", "residual_spread_m"}
    assert nulls(found["signals"][0]) == NOT_ASKED_FOR | OF_AN_ECHO | of_the_shape | {"code_noise_m"}
    assert found["position"] == found["bands"] == found["remedies"] == []
    assert "delay_drift_ns" in nulls(design(f"[{SHEET}, {FILTER[:-1]}, drift: -30 ppm/K}}]", L1, UNITS)["signals"][0])


def test_a_datasheet_can_leave_the_verdict_open_although_it_has_a_spread(design):
    found = design(SHEET.replace("0.5 ns", "5 ns"), L1)
    assert nulls(found) & OF_FDMA == OF_FDMA - {"worst_bias_spread_m"}
    assert nulls(design(SHEET.replace(", delay_ripple: 0.5 ns", ""), L1)) >= OF_FDMA


def test_nulls_of_a_group_delay_alone(design, write):
    rows = "".join(f"{mhz},{20 + (mhz - 1590) ** 2 / 500}\n" for mhz in range(1540, 1641))
    write(f"Frequency (MHz),Group delay (ns)\n{rows}", "delay.csv")
    found = design("{type: measured, file: delay.csv}", L1, SOURCE)
    assert nulls(found) == USUALLY_NULL | {"insertion_loss_db"}
    assert nulls(found["channels"][0]) == {"gain_db"}
    assert nulls(found["signals"][0]) == NOT_ASKED_FOR | OF_AN_ECHO | OF_NOISE


def test_nulls_without_fdma_or_without_signals(results):
    cdma, alone = (results(f"{signals}\ndesigns: {{it: {FILTER}}}") for signals in (CDMA, "signals: []"))
    assert nulls(cdma["designs"][0]) == USUALLY_NULL | OF_FDMA
    assert nulls(alone["designs"][0]) == USUALLY_NULL | OF_FDMA | {"insertion_loss_db"}
    assert (alone["designs"][0]["meets_limits"], nulls(alone)) == (True, {"recommended", "nearest"})


def test_nulls_of_a_pair(results):
    found = results(f"{L1}\nreference: base\ndesigns: {{base: {FILTER}, rover: {EDGE}, other: {FILTER}}}")
    base, blocked, other = found["designs"]
    assert found["recommended"] == "other"
    assert [each["differential_position_error_m"] is None for each in (base, blocked, other)] == [True, True, False]
    assert [row["differential_spread_m"] is None for row in base["signals"] + other["signals"]] == [1, 1, 0, 1]


def test_nulls_of_a_lot(design):
    found = design(LOT, L1)
    assert nulls(found) == USUALLY_NULL - {"monte_carlo", "lot_table"}
    assert set().union(*map(nulls, found["units"])) == {"outlier"}
    found = design(LOT, CDMA)
    assert nulls(found["units"][0]) >= {"bias_spread_m", "residual_spread_m"}
    assert "share_needing_correction" in nulls(found["monte_carlo"])


def test_there_is_no_monte_carlo_if_the_units_lack_data(design):
    found = design(f"{{type: measured, file: '{PARTS}/saw-wide.s2p', center_tolerance: 2 %}}", L1, UNITS)
    assert nulls(found) >= {"monte_carlo", "remedy", "remedy_note"}


def test_margins_are_null_if_they_are_unknown_although_they_are_asked_for(design):
    found = design(f"[{SAW}, {{type: gain, gain: 20 dB}}]", L1, SOURCE, MASKS)
    assert nulls(found) >= {"rejection_margin_db", "compression_margin_db", "blocking_margin_db"}
    assert nulls(found["signals"][0]) >= OF_NOISE
    assert nulls(found["level_plan"][-1]) == {"noise_figure_db", "compression_margin_db"}
