import csv
import gzip

import numpy as np
import pytest
import sidereon
from support import BUTTERWORTH, ELLIPTIC, column, outside_data
from synthetic_orbits import DAY, rinex, sp3

import gnss_fe
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.position.geometry import Projection, horizontal_95_m, lines_of_sight
from gnss_fe.position.nominal import Nominal
from gnss_fe.position.orbits import EARTH_RATE_RAD_S, GLONASS_SLOT_CHANNELS, gps_seconds

NAVIGATION = "data/orbits/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"
PRECISE = "data/orbits/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz"


@pytest.fixture
def shifts_m(write):
    sky = build_sky(gnss_fe.load_scenario(write("name: defaults")))

    def shifts_m(glonass_m, gps_m):
        bias_m = {f"glonass-l{band}of": np.full(14, glonass_m) for band in (1, 2)}
        bias_m |= {name: np.array([gps_m]) for name in ("gps-l1ca", "gps-l2c")}
        return {
            each.label: np.abs(each.projection.shift_m(each.satellite_bias_m(bias_m))).max() for each in sky.solutions
        }

    return shifts_m


def test_a_common_bias_moves_nothing(shifts_m):
    assert list(shifts_m(30.0, 30.0).values()) == pytest.approx([0] * 6, abs=1e-8)


def test_a_bias_between_the_systems_moves_only_the_one_clock_solutions(shifts_m):
    moved = {label for label, shift_m in shifts_m(31.0, 30.0).items() if shift_m > 1e-8}
    assert moved == {"gps+glonass-one-clock, l1", "gps+glonass-one-clock, iono-free"}


def test_the_figures_equal_a_full_least_squares_fix(design):
    found = design(ELLIPTIC, "position: {site: {latitude: 0, longitude: 0}, interval: 4 h}")
    site_m, bias_m = np.array([6_378_137.0, 0, 0]), column(found, "code_bias_m")[np.array(GLONASS_SLOT_CHANNELS) + 7]
    tracks_m = np.array(list(Nominal().positions_m(np.arange(0, 689_312, 14_400.0)).values())[:24])
    shifts = []
    for satellites_m in tracks_m.transpose(1, 0, 2):
        ranges_m = np.linalg.norm(satellites_m - site_m, axis=1)
        seen = (satellites_m - site_m)[:, 0] / ranges_m >= np.sin(np.radians(10))
        fix = np.append(site_m + 1000, 0)
        for _ in range(5):
            toward_m = satellites_m[seen] - fix[:3]
            distance_m = np.linalg.norm(toward_m, axis=1)
            design_matrix = np.column_stack([-toward_m / distance_m[:, None], np.ones(seen.sum())])
            fix += np.linalg.lstsq(design_matrix, (ranges_m + bias_m)[seen] - distance_m - fix[3])[0]
        if np.trace(np.linalg.inv(design_matrix.T @ design_matrix)) <= 400:
            shifts.append((fix[:3] - site_m)[[1, 2, 0]])
    row, shifts = found["position"][0], np.array(shifts)
    assert (row["solution"], row["frequencies"], row["epochs"]) == ("glonass", "l1", len(shifts))
    rms_m = np.sqrt(np.mean(shifts**2, axis=0))
    assert [row[f"{axis}_rms_m"] for axis in ("east", "north", "up")] == pytest.approx(rms_m, abs=1e-4)
    assert row["horizontal_95_m"] == pytest.approx(np.percentile(np.hypot(*shifts.T[:2]), 95), abs=1e-4)


@pytest.mark.parametrize(("name", "period_s", "radius_km"), [("R05", 40_544, 25_508), ("G05", 43_082, 26_560)])
def test_nominal_orbits_have_the_published_periods(name, period_s, radius_km):
    time_s = np.arange(0, 90_000.0)
    x, y, z = Nominal().positions_m(time_s)[name].T
    assert np.diff(np.flatnonzero((z[:-1] < 0) & (z[1:] >= 0)))[0] == pytest.approx(period_s, abs=5)
    assert np.hypot(np.hypot(x, y), z)[::999] / 1e3 == pytest.approx(radius_km, abs=5)
    start_m, end_m = Nominal().positions_m(np.array([0, 16 * np.pi / EARTH_RATE_RAD_S]))[name]
    assert end_m == pytest.approx(start_m, abs=1)


@pytest.mark.parametrize("latitude_deg", [0, 30, 60, 90, -45])
def test_believable_numbers_of_satellites_are_in_view(latitude_deg):
    tracks_m = np.stack(list(Nominal().positions_m(np.arange(0, 86_400, 300.0)).values()), axis=1)
    seen = lines_of_sight(latitude_deg, 30, 0, tracks_m)[..., 2] > np.sin(np.radians(5))
    for counts in (seen[:, :24].sum(axis=1), seen[:, 24:].sum(axis=1)):
        assert 5 <= counts.min() <= counts.max() <= 12
        assert 6.5 < counts.mean() < 9.5


@pytest.mark.parametrize(
    ("text", "tolerance_m"),
    # The nominal orbits leave out the Earth's oblateness, which the GLONASS ephemeris includes.
    [(sp3(), 50), (sp3(version="d"), 50), (rinex(), 1000), (rinex(2, "R"), 1000), (rinex(2, "G"), 1)],
    ids=["sp3-c", "sp3-d", "rinex-3", "rinex-2-glonass", "rinex-2-gps"],
)
@pytest.mark.parametrize("save", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode())])
def test_orbit_files_give_the_positions_that_they_were_made_from(write, text, tolerance_m, save):
    time_s = np.arange(0, 21_600, 700.0)
    found_m = read_orbits(write(save(text), "orbits")).positions_m(gps_seconds(DAY) + time_s)
    assert len(found_m) >= 24
    for name, track_m in found_m.items():
        assert track_m == pytest.approx(Nominal().positions_m(time_s)[name], abs=tolerance_m)


def test_channels_health_and_gaps_come_from_the_files(results, write):
    write(sp3(missing=["R05"]), "day.sp3")
    write(rinex(unhealthy=["R03"]), "day.rnx")
    signals = "signals: [{signal: glonass-l1of, channels: -7..5}, gps-l1ca]"
    precise = results(f"{signals}\nposition: {{orbits: day.sp3}}\ndesigns: {{it: {BUTTERWORTH}}}")
    assert "23 GLONASS and 24 GPS" in precise["notes"][0]
    assert "slot table of August 2024" in precise["notes"][1]
    assert "cover only 6.25 h" in precise["warnings"][0]
    assert precise["warnings"][1].endswith("not listed: R04, R08.")
    both = results(f"{signals}\nposition: {{orbits: [day.rnx, day.sp3]}}\ndesigns: {{it: {BUTTERWORTH}}}")
    assert both["notes"][1:] == [
        "GLONASS channel numbers come from the navigation file.",
        "These satellites are left out as unhealthy: R03.",
    ]
    assert both["warnings"][1].endswith("not listed: R13.")


def test_too_few_satellites_leave_no_figure_and_miss_the_limit(design):
    found = design(BUTTERWORTH, "signals: [{signal: glonass-l1of, channels: [1]}]", "limits: {position_error: 9 m}")
    assert (found["position"][0]["epochs"], found["position"][0]["horizontal_95_m"]) == (0, None)
    assert not found["meets_limits"]


def lines_of(text, count):
    return "".join(text.splitlines(keepends=True)[:count])


def by_time(text):
    lines = text.splitlines(keepends=True)
    records = ["".join(lines[start : start + 4]) for start in range(2, len(lines), 4)]
    return "".join(lines[:2] + sorted(records, key=lambda record: record[2:22]))


BROKEN = {
    "empty": ("", "is empty"),
    "junk": ("<html>404</html>", "neither an SP3"),
    "cut gzip": (gzip.compress(sp3().encode())[:-900], "cut-off gzip"),
    "cut sp3": (sp3()[:20_000], "cut off"),
    "cut sp3 with an end": (lines_of(sp3(), 3 + 49 * 9) + "EOF\n", "9 epochs of 25"),
    "bad sp3 record": (sp3().replace("PR07", "PRxx", 1), "o:11:"),
    "header alone": (lines_of(rinex(), 2), "before its first record"),
    "cut record": (lines_of(rinex(), 1100), "cut off"),
    "cut line": (rinex()[:-9], "cut off"),
    "cut between records": (lines_of(rinex(), 2 + 24 * 32 + 15 * 16), "only 15 GLONASS satellites"),
    "cut within an epoch": (lines_of(by_time(rinex(2, "R")), 2 + 4 * 90), "last epoch stops at R18"),
    "cut after an hour": (lines_of(by_time(rinex(2, "R")), 2 + 4 * 24), "span only 0 h"),
    "gps alone": (rinex(2, "G"), "no GLONASS"),
    "observations": (rinex().replace("N  ", "O  ", 1), "no GPS or GLONASS navigation file"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_orbit_file_is_refused(write, refusal, case):
    content, cause = BROKEN[case]
    write(content, "o")
    message = refusal(f"designs: {{it: {BUTTERWORTH}}}\nposition:\n  orbits: o")
    assert message.startswith("s.yaml:3: orbits:")
    assert cause in message


def test_files_of_different_days_are_refused(write, refusal):
    write(rinex(2, "R"), "r")
    write(rinex(2, "G").replace(" 20 06 25", " 20 07 23"), "g")
    assert "share no epoch" in refusal(f"designs: {{it: {BUTTERWORTH}}}\nposition: {{orbits: [r, g]}}")
    write(rinex(2, "R", channel=lambda slot: 0), "g")
    assert "differ in their GLONASS channels" in refusal("position: {orbits: [r, g]}")


@pytest.mark.parametrize(("name", "least_rows"), [(NAVIGATION, 288), (PRECISE, 96)])
def test_the_shifts_equal_rtklibs(name, least_rows):
    """RTKLIB 2.4.3's single-point fix of station ESBC, with 1 m × channel number added to its real observations."""
    rows = list(csv.DictReader(outside_data("reference/rtklib-glonass-shift.csv").read_text().splitlines()))
    channels = read_orbits(outside_data(NAVIGATION)).channels
    time_s = 2111 * 604_800 + np.array([float(row["gps_tow_s"]) for row in rows])
    found_m = read_orbits(outside_data(name)).positions_m(time_s)
    tracks_m = np.stack([found_m.get(each, np.full((len(rows), 3), np.nan)) for each in channels], axis=1)
    used = np.array([[each in row["satellites"] for each in channels] for row in rows])
    whole = ~(used & np.isnan(tracks_m[..., 0])).any(axis=1)
    sight = lines_of_sight(55.493563, 8.456821, 59.5, tracks_m)
    projection = Projection.of(sight[whole], used[whole], np.zeros(len(channels), int))
    expected_m = np.array([[float(row[key]) for key in ("dE_m", "dN_m", "dU_m")] for row in rows])[whole]
    misfit_m = projection.shift_m(np.array(list(channels.values()), float)) - expected_m[projection.solved]
    assert len(misfit_m) >= least_rows
    assert (np.sqrt(np.mean(misfit_m**2, axis=0)) < 0.01).all()


def test_a_real_sp3_file_equals_sidereons_reading():
    ours = read_orbits(outside_data(PRECISE))
    theirs = sidereon.load_sp3(gzip.decompress(outside_data(PRECISE).read_bytes()))
    assert len(ours.time_s) == theirs.epoch_count
    for name in ("R07", "G32"):
        assert ours.table_m[name][40] == pytest.approx(theirs.state(name, 40).position_m)


def test_the_nominal_glonass_slots_are_arranged_as_the_real_ones():
    def phases_deg(source, time_s):
        """Each slot's argument of latitude, less that of slot 1."""
        tracks_m = {
            name: track_m for name, track_m in source.positions_m(time_s + np.array([0, 1.0])).items() if name[0] == "R"
        }
        heights = {name: track_m[:, 2] / np.linalg.norm(track_m, axis=1) for name, track_m in tracks_m.items()}
        phases = {name: np.arctan2(now, (later - now) * 40_544 / (2 * np.pi)) for name, (now, later) in heights.items()}
        return {name: np.degrees(phase - phases["R01"]) for name, phase in phases.items()}

    nominal_deg = phases_deg(Nominal(), 0)
    for name, real_deg in phases_deg(read_orbits(outside_data(PRECISE)), gps_seconds(DAY) + 7200).items():
        assert abs((real_deg - nominal_deg[name] + 180) % 360 - 180) < 22.5, name  # half a slot


def test_real_broadcast_orbits_agree_with_the_precise_ones():
    time_s = gps_seconds(DAY) + np.arange(0, 85_000, 1000.0)
    broadcast_m, precise_m = (read_orbits(outside_data(name)).positions_m(time_s) for name in (NAVIGATION, PRECISE))
    misses_m = [np.linalg.norm(broadcast_m[name] - track_m, axis=1) for name, track_m in precise_m.items()]
    assert np.nanmedian(misses_m) < 30  # a station's log has gaps of hours
    assert np.nanmax(misses_m) < 5000


def test_the_2009_pair_loads_with_its_own_channels(results):
    glonass, gps = (outside_data(f"data/orbits/brdc0910.09{kind}") for kind in "gn")
    assert [read_orbits(glonass).channels[name] for name in ("R02", "R03", "R23")] == [1, 5, 3]
    found = results(f"position: {{orbits: [{glonass}, {gps}]}}\ndesigns: {{it: {BUTTERWORTH}}}")
    assert "2009-04-01" in found["notes"][0]
    assert len(found["designs"][0]["position"]) == 6


@pytest.mark.parametrize("epochs", [1, 2, 21, 766])
def test_the_horizontal_error_is_numpys_percentile(epochs):
    shift_m = np.random.default_rng(epochs).normal(size=(3, epochs, 3))
    shift_m[2, 0, 1] = np.nan
    expected_m = np.percentile(np.hypot(shift_m[..., 0], shift_m[..., 1]), 95, axis=-1)
    assert horizontal_95_m(shift_m) == pytest.approx(expected_m, rel=1e-12, nan_ok=True)
