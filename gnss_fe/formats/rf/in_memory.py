"""Arrays and scikit-rf networks as the text of a file, with every digit kept.

The file's reader then checks them, and a report can be written with all that it was made from.
"""

import sys
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Numbers
from gnss_fe.formats.rf.tables.likely_reading import LEAST_BARE_HZ

_ORIGIN = "Written by gnss-fe, from data that were given in memory."


def is_network(value: object) -> bool:
    skrf = sys.modules.get("skrf")  # whoever holds a Network has imported it
    return skrf is not None and isinstance(value, skrf.Network)


def finite_array(values: Any, kind: type, what: str, dimensions: int = 1) -> Numbers:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in ("iufc" if kind is complex else "iuf"):
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be an array of {'' if kind is complex else 'real '}numbers.") from None
    if array.ndim != dimensions or not array.size:
        raise ValueError(f"{what} must be one row of numbers, and not of shape {array.shape}.")
    if len(array) > bounds.MEASURED_POINTS:
        raise ValueError(f"has over {bounds.MEASURED_POINTS:,} points, the limit. Give fewer.")
    bad = ~np.isfinite(array) | np.ma.getmaskarray(values if np.ma.isMaskedArray(values) else array)
    if bad.any():
        raise ValueError(f"{what} must be finite, and point {np.argwhere(bad)[0, 0]} is not. Leave that point out.")
    return array.astype(kind)


def _frequencies_hz(values: Any) -> Floats:
    frequency_hz = finite_array(getattr(values, "f", values), float, "the frequencies")  # or scikit-rf's Frequency
    if frequency_hz.max() < LEAST_BARE_HZ:
        raise ValueError(f"the frequencies end at {frequency_hz.max():g} Hz. Give them in Hz, not in MHz or GHz.")
    return frequency_hz


def _lines(columns: list[Floats], delimiter: str) -> list[str]:
    return [delimiter.join(map(repr, row)) for row in np.column_stack(columns).tolist()]


def arrays_text(data: Any) -> tuple[str, str]:
    """A transmission alone, with no reflections."""
    if not isinstance(data, tuple | list) or len(data) != 2:
        raise ValueError("must be a scikit-rf Network, or a pair of arrays: (frequency_hz, complex_gain).")
    frequency_hz, gain = _frequencies_hz(data[0]), finite_array(data[1], complex, "the gain")
    if len(frequency_hz) != len(gain):
        raise ValueError(f"has {len(frequency_hz)} frequencies and {len(gain)} gains. Give one for each.")
    if np.iscomplexobj(data[1]):
        lines = ["Frequency (Hz),S21 real,S21 imaginary", *_lines([frequency_hz, gain.real, gain.imag], ",")]
    elif gain.real.min() < 0:
        raise ValueError("the gain is real, and looks like dB. Give 10 ** (gain_db / 20) * exp(1j * phase_rad).")
    else:  # no phase at all, which the reader then asks for, rather than a phase of zero
        lines = ["Frequency (Hz),S21 magnitude (linear)", *_lines([frequency_hz, gain.real], ",")]
    return ".csv", "\n".join([f"# {_ORIGIN}", *lines]) + "\n"


def _noise_lines(network: Any) -> list[str]:
    """At the noise data's own frequencies: scikit-rf's properties would interpolate them onto the network's."""
    from skrf.constants import K_BOLTZMANN, T0

    (ohm, cross), (_, siemens) = np.moveaxis(network.noise / (4 * K_BOLTZMANN * T0), 0, -1)
    with np.errstate(all="ignore"):  # the reader drops what is not finite
        best_s = np.sqrt(siemens / ohm - (cross.imag / ohm) ** 2) + 1j * cross.imag / ohm
        least_db = 10 * np.log10((1 + 2 * (cross + ohm * best_s.conj())).real)
        best = (1 - network.z0[0, 0] * best_s) / (1 + network.z0[0, 0] * best_s)
    columns = [network.noise_freq.f, least_db, np.abs(best), np.angle(best, deg=True), ohm.real]
    return ["[Noise Data]", *_lines(columns, " ")]


def network_text(network: Any) -> tuple[str, str]:
    if not len(network.f):
        raise ValueError("is an empty Network. Give one that holds data.")
    frequency_hz = _frequencies_hz(network.f)
    finite_array(network.s, complex, "the S-parameters", dimensions=3)
    if np.any(network.z0 != network.z0[0].real):  # a file has one real impedance for each port
        network = network.copy()
        network.renormalize(50)
    parts = np.stack([network.s.real, network.s.imag], axis=-1).reshape(len(network.s), -1)
    lines = [
        f"! {_ORIGIN}",
        "[Version] 2.0",
        f"# Hz S RI R {float(network.z0[0, 0].real)!r}",  # which the noise data refer to
        f"[Number of Ports] {network.nports}",
        *(["[Two-Port Data Order] 12_21"] if network.nports == 2 else []),
        f"[Number of Frequencies] {len(frequency_hz)}",
        f"[Reference] {' '.join(map(repr, network.z0[0].real.tolist()))}",
        "[Network Data]",
        *_lines([frequency_hz, parts], " "),
        *(_noise_lines(network) if network.noisy and network.nports == 2 else []),
        "[End]",
    ]
    return f".s{network.nports}p", "\n".join(lines) + "\n"
