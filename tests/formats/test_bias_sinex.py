"""Other programs' readers must apply every bias in calibration.bia. Some need installing first."""

import pytest
import sidereon
from support import C_M_S

import gnss_fe
from gnss_fe.analysis.run import run_scenario
from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS
from gnss_fe.signals import CATALOGUE
from gnss_fe.studies.correction.calibration import Station, calibration_sinex

STATION = "ABCD00XYZ"
SATELLITES = {
    "gps": [f"G{number:02}" for number in range(1, 33)],
    "glonass": [f"R{number:02}" for number in range(1, 28)],
    "galileo": [f"E{number:02}" for number in range(1, 37)],
    "beidou": [f"C{number:02}" for number in range(1, 64)],
    "qzss": [f"J{number:02}" for number in range(1, 11)],
    "navic": [f"I{number:02}" for number in range(1, 15)],
    "sbas": [f"S{number:02}" for number in range(20, 59)],
}


@pytest.fixture(scope="module")
def calibration():
    """The file for the whole catalogue, and the bias in metres that each satellite and observable should get."""
    stages = [{"type": "delay", "delay": "50 ns"}, {"type": "allpass", "sections": {"center": "1.5 GHz", "q": 3}}]
    scenario = gnss_fe.make_scenario({"signals": list(CATALOGUE), "designs": {"it": stages}})
    (design,) = run_scenario(scenario).ranked
    expected_m = {}
    for row in design.tables.channels:
        signal = CATALOGUE[row.signal]
        on_channel = [f"R{slot:02}" for slot, k in enumerate(GLONASS_SLOT_CHANNELS, 1) if k == row.channel]
        for satellite in on_channel if signal.is_fdma else SATELLITES[signal.system]:
            expected_m[satellite, signal.rinex_code] = row.code_bias_m
    assert min(expected_m.values()) > 14
    return calibration_sinex(scenario, design, Station(STATION)), expected_m


def test_each_satellite_has_one_record_and_no_system_has_any(calibration):
    text, expected_m = calibration
    records = sidereon.parse_bias_sinex(text.encode()).records
    assert len(records) == len(expected_m)
    found_m = {(record.target.removesuffix(f":{STATION}"), record.obs1): C_M_S * record.value for record in records}
    assert found_m == pytest.approx(expected_m, abs=1e-4)


def test_cssrlib_applies_every_bias(write, calibration):
    peph, gnss = (pytest.importorskip(f"cssrlib.{name}") for name in ("peph", "gnss"))
    text, expected_m = calibration
    biases = peph.biasdec()
    assert biases.parse(write(text, "calibration.bia"), siteID=STATION) is None  # -1 is its error
    time = gnss.epoch2time([2025, 1, 1, 0, 0, 0])
    found_m = {
        (satellite, code): 1e-9 * C_M_S * biases.getosb(gnss.id2sat(satellite), time, gnss.rSigRnx(satellite[0] + code))
        for satellite, code in expected_m
    }
    assert found_m == pytest.approx(expected_m, abs=1e-4)


def test_gnssanalysis_reads_every_bias(write, calibration):
    bia = pytest.importorskip("gnssanalysis.gn_io.bia")
    text, expected_m = calibration
    table = bia.read_bia(write(text, "calibration.bia"))
    assert (len(table), set(table.SITE), set(table.UNIT)) == (len(expected_m), {STATION}, {"ns"})
    assert (table.BEGIN < table.END).all()
    found_m = {(row.PRN, row.OBS1): 1e-9 * C_M_S * row.VAL for row in table.itertuples()}
    assert found_m == pytest.approx(expected_m, abs=1e-4)
