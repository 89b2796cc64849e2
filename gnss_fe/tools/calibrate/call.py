"""The public call `calibrate`, and what it returns."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats
from gnss_fe.errors import ArgumentError, error_at, quote
from gnss_fe.formats.gnss.calibration_table import OFFSET_COLUMNS, Table, measured_channels, read_calibration
from gnss_fe.formats.gnss.channels import ChannelList, Channels
from gnss_fe.formats.gnss.observation_header import CALIBRATION_MARK, SYSTEM_LETTERS
from gnss_fe.formats.gnss.observation_sets import find_files
from gnss_fe.formats.gnss.observation_text import check_output_name, packed_as_named
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.formats.gnss.rinex_observations import CodeColumn, ObservationFile, subtracted
from gnss_fe.formats.output import check_writable, write_files
from gnss_fe.signals import CATALOGUE
from gnss_fe.signals.catalogue import SIGNAL_OF_CODE
from gnss_fe.signals.components import COMPONENT_OF_CODE
from gnss_fe.tools.calibrate.signals import Biases, Code, choose_biases_m, lacks_offset

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Calibrated:
    """What `calibrate` wrote, and what it left as it was.

    >>> import dataclasses
    >>> [field.name for field in dataclasses.fields(gnss_fe.Calibrated)]
    ['path', 'codes', 'untouched', 'values', 'inter_channel_only', 'channels', 'missing_channels', 'warnings']
    """

    path: Path
    """The calibrated copy."""
    codes: dict[str, str]
    """Each code that was calibrated, such as "R C1C", with the signal whose rows it got."""
    untouched: list[str]
    """The file's other codes."""
    values: int
    """The number of observations for which the table had a row."""
    inter_channel_only: bool
    """Whether only the differences between GLONASS channels were subtracted."""
    channels: dict[str, int]
    """The channel that was taken for each GLONASS satellite."""
    missing_channels: dict[str, list[int]]
    """For each signal, the channels that are in the file but not in the table."""
    warnings: list[str]
    """Sentences on what to check. They are logged too."""


def calibrate(
    observations: str | PathLike[str],
    table: str | PathLike[str],
    out: str | PathLike[str],
    *,
    orbits: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    unit: str | None = None,
) -> Calibrated:
    r"""Write a copy of a RINEX observation file, with the table from `correct` or `measure` taken off its codes.

    If the table lacks any of the file's codes or channels, only the differences between GLONASS channels are taken
    off, so that no system moves against another. `orbits` are navigation files, whose channels count before the
    header's. `unit` chooses from calibration-units.csv. The warnings are logged too.

    >>> from pathlib import Path
    >>> _ = Path("synthetic.rnx").write_text(
    ...     f"{'     3.04           OBSERVATION DATA    R':60}RINEX VERSION / TYPE\n"
    ...     f"{'R    1 C1C':60}SYS / # / OBS TYPES\n"
    ...     f"{'  1 R01  1':60}GLONASS SLOT / FRQ #\n"
    ...     f"{'':60}END OF HEADER\n"
    ...     "> 2025 01 01 00 00  0.0000000  0  1\n"
    ...     "R01  20000000.000\n"
    ... )
    >>> _ = Path("table.csv").write_text("signal,channel,code_bias_m\nglonass-l1of,1,0.25\n")
    >>> done = gnss_fe.calibrate("synthetic.rnx", "table.csv", "calibrated.rnx")
    >>> done.codes, done.path.read_text().splitlines()[-1]
    ({'R C1C': 'glonass-l1of'}, 'R01  19999999.750')
    """
    source, table_path, target = Path(observations), Path(table), Path(out)
    orbit_paths = find_files("orbits", orbits)
    if len(orbit_paths) > bounds.ORBIT_FILES:
        raise ArgumentError("orbits", f"over {bounds.ORBIT_FILES} files are given, the limit. Give fewer.")
    inputs = [source, table_path, *orbit_paths]
    check_output_name(target)
    check_writable(target.parent, [target.name], inputs)
    rows = read_calibration(table_path, unit)
    file = ObservationFile(source)
    if file.applied:
        said = quote(file.applied[0].removeprefix(CALIBRATION_MARK))
        message = f"is calibrated already: its header says {said}. A bias would come off twice. Give the original file."
        raise error_at(source, None, message)

    sources, times_s = {path: read_orbits(path) for path in orbit_paths}, file.epochs.times_s
    channels = Channels(sources, min(times_s), max(times_s), measured_channels(rows))
    present: dict[Code, set[int | None]] = {}
    for column in file.code_columns(SYSTEM_LETTERS):
        present.setdefault((column.system, column.code), set()).update(_channels_of(column, rows, channels).values())
    biases_m, whole = choose_biases_m(table_path, rows, present)
    codes = {" ".join(code): SIGNAL_OF_CODE[code] for code in biases_m}
    counts = []

    def by_column() -> Iterator[tuple[CodeColumn, Floats]]:
        for column in file.code_columns("".join({system for system, _ in biases_m})):
            if own_m := biases_m.get((column.system, column.code)):
                by_number_m = np.full(column.numbers.max() + 1, np.nan)
                for number, k in _channels_of(column, rows, channels).items():
                    by_number_m[number] = own_m.get(k, np.nan)
                counts.append(int(np.isfinite(by_number_m[column.numbers]).sum()))
                yield column, np.nan_to_num(by_number_m)[column.numbers]

    edited = subtracted(file, by_column(), _comments(table_path, unit, biases_m, whole))
    write_files(target.parent, {target.name: packed_as_named(file.lines, edited, target)}, inputs)

    lacking = {SIGNAL_OF_CODE[code]: present[code] - set(own_m) for code, own_m in biases_m.items()}
    missing = {name: known for name, ks in lacking.items() if (known := sorted(k for k in ks if k is not None))}
    untouched = sorted(present.keys() - biases_m.keys())
    warnings = [
        *(text for _, text in channels.warnings("Left unchanged")),
        *_table_warnings(rows, untouched, missing),
        *_component_warnings(rows, list(biases_m)),
        *_file_warnings(file, list(biases_m)),
    ]
    for warning in warnings:
        _log.warning("%s", warning)
    used = dict(sorted(channels.used.items()))
    return Calibrated(target, codes, list(map(" ".join, untouched)), sum(counts), not whole, used, missing, warnings)


def _channels_of(column: CodeColumn, table: Table, channels: Channels) -> dict[int, int | None]:
    """By satellite number; None where the signal has no channels, or the satellite's is unknown."""
    signal = SIGNAL_OF_CODE.get((column.system, column.code), "")
    needed = signal in table and CATALOGUE[signal].is_fdma
    numbers = np.unique(column.numbers).tolist()
    header = ChannelList("the header", column.channels)
    return {number: channels.of(f"R{number:02}", [header]) if needed else None for number in numbers}


def _comments(path: Path, unit: str | None, biases_m: Mapping[Code, Biases], whole: bool) -> list[str]:
    digest = hashlib.sha256(repr(biases_m).encode()).hexdigest()[:8]  # most tables have the same name
    return [
        f"subtracted {path.name}" + (f", unit {unit}" if unit else ""),
        f"{'whole' if whole else 'inter-channel'} code biases, id {digest}",
        *(f"{' '.join(code)}: {SIGNAL_OF_CODE[code]}" for code in biases_m),
    ]


def _table_warnings(table: Table, untouched: list[Code], missing: dict[str, list[int]]) -> Iterator[str]:
    for signal, ks in missing.items():
        listed = f"channel{'s' if len(ks) > 1 else ''} {', '.join(map(str, ks))}"
        yield f"The table lacks {listed} of {signal}. Their satellites are left unchanged."
    left = {code: SIGNAL_OF_CODE[code] for code in untouched if code in SIGNAL_OF_CODE}
    if fdma := [f"{code[1]} ({name})" for code, name in left.items() if CATALOGUE[name].is_fdma]:
        yield f"The table has no rows for GLONASS {', '.join(fdma)}, whose inter-channel biases stay in the file."
    if unused := dict.fromkeys(name for name in left.values() if name in table and not CATALOGUE[name].is_fdma):
        why = "the table lacks some of the file's codes or channels, so they would shift one against another"
        yield f"The rows of {', '.join(unused)} are not used: {why}."
    if foreign := [name for name in table if name not in CATALOGUE]:
        yield f"The rows of {', '.join(map(quote, foreign[:8]))} are not used: no RINEX code is known for them."


def _component_warnings(table: Table, changed: list[Code]) -> Iterator[str]:
    if unfitted := [code for code in changed if lacks_offset(table, code)]:
        named = ", ".join(f"{' '.join(code)} ({COMPONENT_OF_CODE[code]})" for code in unfitted)
        columns = " and ".join(dict.fromkeys(OFFSET_COLUMNS[COMPONENT_OF_CODE[code]] for code in unfitted))
        yield (
            f"The table has no {columns} for {named}, so the whole signal's bias is subtracted. A component's own "
            "bias can differ by decimetres. Add its offset to the table, or 0 if the row is that component's."
        )


def _file_warnings(file: ObservationFile, changed: list[Code]) -> Iterator[str]:
    name, epochs = file.lines.path.name, file.epochs
    dcbs = epochs.header.dcbs
    for said in dict.fromkeys(dcbs[system] for system, _ in changed if system in dcbs):
        fix = "Unless the table was measured on files that were corrected alike, give the uncorrected file."
        yield f"In {name}, {said}, so a bias may come off twice. {fix}"
    if file.damage.causes:
        yield f"{file.damage.description()} What is damaged is copied as it is, and is not calibrated."
    if epochs.cut_line is not None:
        yield f"{name} is cut off within its last epoch, and so is the copy."
    if epochs.moved_line is not None:
        yield (
            f"An event in line {epochs.moved_line + 1} moves the antenna or changes the equipment. "
            "The same table is used before and after it."
        )
