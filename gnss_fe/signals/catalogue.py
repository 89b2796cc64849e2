"""The catalogue, as a table. The rest of this docstring is in the manual too.

In L1OC, L2OC, L2C and L6, two codes take turns chip by chip. The rate given is that of the two together, and the
receiver's `spacing` counts in those short chips. The power of `galileo-e5` lies in two lobes, 15.345 MHz either side of
its carrier, so its default bandwidth is 51.15 MHz, and a design must pass both lobes and the carrier.

The signals were checked against these accounts of the interface documents, and not against the documents themselves:

- GNSS-SDR's tutorial on signals, <https://gnss-sdr.org/docs/tutorials/gnss-signals/>, for the equations of CBOC, QMBOC
  and AltBOC, for B2b, and for the carriers of L1OC and L2OC.
- PocketSDR, <https://github.com/tomojitakasu/PocketSDR> at b6af31f, for the carriers, the chip rates, the multiplexing
  and TMBOC's pattern. The RINEX codes follow the code tables of RINEX 2.11, 3.05 and 4.01.
- Navipedia's QZSS Signal Plan, <http://navipedia.org/index.php/QZSS_Signal_Plan>.

`navic-l1` is the least certain. We could not confirm how its data and pilot share BOC(6,1), so its pilot is not
modelled.
"""

from dataclasses import replace

from gnss_fe.signals.modulation import ALTBOC, BOC, BPSK, BPSK_AND_BOC, CBOC, MBOC, QMBOC, TMBOC, Modulation
from gnss_fe.signals.signal import Signal

GLONASS_CHANNELS = tuple(range(-7, 7))
GLONASS_CHANNELS_EVER = range(-7, 25)  # +13 and +24 were the upper ends of earlier frequency plans

# name, carrier (MHz), chip rate (Mchip/s), modulation, its pilot's, channel spacing (MHz), band, RINEX codes
# The last is a system, a band, and the attributes of the data, the pilot and both, with the usual one first.
# RINEX 2 has no attributes, and its C2, which is read as C2C, is L2C. QZSS's L5S has the spectrum of its L5.
_TABLE = (
    ("glonass-l1of", 1602.0, 0.511, BPSK, None, 0.5625, "L1", "R1C"),
    ("glonass-l1sf", 1602.0, 5.11, BPSK, None, 0.5625, "L1", "R1P"),
    ("glonass-l2of", 1246.0, 0.511, BPSK, None, 0.4375, "L2", "R2C"),
    ("glonass-l2sf", 1246.0, 5.11, BPSK, None, 0.4375, "L2", "R2P"),
    # Two codes of 0.5115 Mchip/s take turns in these, so a pulse lasts as long as a chip at 1.023.
    ("glonass-l1oc", 1600.995, 1.023, BPSK_AND_BOC, BOC, 0, "L1", "R4XAB"),
    ("glonass-l2oc", 1248.06, 1.023, BOC, BOC, 0, "L2", "R6BAX"),
    ("glonass-l3oc", 1202.025, 10.23, BPSK, BPSK, 0, "L3", "R3QIX"),
    ("gps-l1ca", 1575.42, 1.023, BPSK, None, 0, "L1", "G1C"),
    ("gps-l1p", 1575.42, 10.23, BPSK, None, 0, "L1", "G1WPY"),
    ("gps-l1c", 1575.42, 1.023, MBOC, TMBOC, 0, "L1", "G1LSX"),
    ("gps-l2c", 1227.6, 1.023, BPSK, BPSK, 0, "L2", "G2LCSX"),
    ("gps-l2p", 1227.6, 10.23, BPSK, None, 0, "L2", "G2WPYD"),
    ("gps-l5", 1176.45, 10.23, BPSK, BPSK, 0, "L5", "G5QIX"),
    ("galileo-e1", 1575.42, 1.023, MBOC, CBOC, 0, "L1", "E1CBX"),
    ("galileo-e5a", 1176.45, 10.23, BPSK, BPSK, 0, "L5", "E5QIX"),
    ("galileo-e5b", 1207.14, 10.23, BPSK, BPSK, 0, "E5b", "E7QIX"),
    ("galileo-e5", 1191.795, 10.23, ALTBOC, ALTBOC, 0, "E5", "E8QIX"),
    ("galileo-e6", 1278.75, 5.115, BPSK, BPSK, 0, "E6", "E6CBX"),
    ("beidou-b1i", 1561.098, 2.046, BPSK, None, 0, "L1", "C2IQX"),
    ("beidou-b1c", 1575.42, 1.023, MBOC, QMBOC, 0, "L1", "C1PDX"),
    ("beidou-b2a", 1176.45, 10.23, BPSK, BPSK, 0, "L5", "C5PDX"),
    ("beidou-b2b", 1207.14, 10.23, BPSK, None, 0, "E5b", "C7DPZ"),
    ("beidou-b3i", 1268.52, 10.23, BPSK, None, 0, "B3", "C6IQX"),
    ("qzss-l1ca", 1575.42, 1.023, BPSK, None, 0, "L1", "J1C"),
    ("qzss-l1c", 1575.42, 1.023, MBOC, TMBOC, 0, "L1", "J1LSX"),
    ("qzss-l2c", 1227.6, 1.023, BPSK, BPSK, 0, "L2", "J2LCSX"),
    ("qzss-l5", 1176.45, 10.23, BPSK, BPSK, 0, "L5", "J5QIXDPZ"),
    ("qzss-l6", 1278.75, 5.115, BPSK, None, 0, "E6", "J6SLXEZ"),
    ("navic-l1", 1575.42, 1.023, MBOC, None, 0, "L1", "I1PDX"),
    ("navic-l5", 1176.45, 1.023, BPSK, None, 0, "L5", "I5A"),
    ("navic-s", 2492.028, 1.023, BPSK, None, 0, "S", "I9A"),
    ("sbas-l1", 1575.42, 1.023, BPSK, None, 0, "L1", "S1C"),
    ("sbas-l5", 1176.45, 10.23, BPSK, None, 0, "L5", "S5IQX"),
)
_PILOT_CODES = {"glonass-l1oc": "C4B"}  # the other signals' codes are their pilots' already

CATALOGUE = {
    name: Signal(
        name=name,
        carrier_hz=round(carrier_mhz * 1e6, 0),
        chip_rate_hz=round(chip_rate_mhz * 1e6, 0),
        modulation=modulation,
        channel_spacing_hz=spacing_mhz * 1e6,
        channels=GLONASS_CHANNELS if spacing_mhz else (),
        system=name.partition("-")[0],
        band=band,
        rinex_code=f"C{codes[1:3]}",
    )
    for name, carrier_mhz, chip_rate_mhz, modulation, _, spacing_mhz, band, codes in _TABLE
}
SIGNAL_OF_CODE = {(codes[0], f"C{codes[1]}{mode}"): name for name, *_, codes in _TABLE for mode in codes[2:]}


def _on_pilot(name: str, modulation: Modulation) -> Signal:
    signal = CATALOGUE[name]
    return replace(signal, modulation=modulation, rinex_code=_PILOT_CODES.get(name, signal.rinex_code))


_PILOTS = {name: pilot for name, _, _, _, pilot, *_ in _TABLE if pilot}

# For each way of tracking, the signals that can be tracked so.
TRACKINGS = {
    "whole": CATALOGUE,
    "pilot": {name: _on_pilot(name, pilot) for name, pilot in _PILOTS.items()},
    "boc11": {
        name: _on_pilot(name, pilot if pilot is BOC else pilot.with_boc11_replica())
        for name, pilot in _PILOTS.items()
        if pilot in (BOC, TMBOC, CBOC, QMBOC)
    },
}

# A user's own signal cannot take these names. The rest were once free, and scenarios that use them must still load.
RESERVED_NAMES = (
    *("glonass-l1of", "glonass-l1sf", "glonass-l2of", "glonass-l2sf", "glonass-l3oc"),
    *("gps-l1ca", "gps-l1p", "gps-l1c", "gps-l2c", "gps-l2p", "gps-l5"),
    *("galileo-e1", "galileo-e5a", "galileo-e5b", "galileo-e6"),
    *("beidou-b1i", "beidou-b1c", "beidou-b2a", "beidou-b3i"),
)

DEFAULT_SIGNALS = ("glonass-l1of", "glonass-l2of", "gps-l1ca", "gps-l2c")
