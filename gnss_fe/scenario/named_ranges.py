"""Other services' frequency ranges, by name. The rest of this docstring is in the manual too.

Each range is the whole operating band, of which a country may license only a part. Iridium's US licence of 2008, for
example, starts at 1617.775 MHz. The NR bands are from 3GPP TS 38.101-1, table 5.2-1. LTE bands 1–29 and 33–44 are from
3GPP TS 36.111 V11.4.0, section 5.1, and the others from a transcription of TS 36.101. Globalstar and Iridium are from
the FCC's orders FCC 08-248 and DA 16-875.
"""

import re

from gnss_fe.errors import quote
from gnss_fe.filter_response.response import Span
from gnss_fe.scenario.base import plain_word

_Megahertz = tuple[float, float] | None

# Names, uplink and downlink. The uplink is what a handset or a terminal transmits.
TABLE: tuple[tuple[str, _Megahertz, _Megahertz], ...] = (
    ("LTE 1, NR n1", (1920, 1980), (2110, 2170)),
    ("LTE 2, NR n2", (1850, 1910), (1930, 1990)),
    ("LTE 3, NR n3", (1710, 1785), (1805, 1880)),
    ("LTE 4", (1710, 1755), (2110, 2155)),
    ("LTE 5, NR n5", (824, 849), (869, 894)),
    ("LTE 7, NR n7", (2500, 2570), (2620, 2690)),
    ("LTE 8, NR n8", (880, 915), (925, 960)),
    ("LTE 9", (1749.9, 1784.9), (1844.9, 1879.9)),
    ("LTE 10", (1710, 1770), (2110, 2170)),
    ("LTE 11", (1427.9, 1447.9), (1475.9, 1495.9)),
    ("LTE 12, NR n12", (699, 716), (729, 746)),
    ("LTE 13, NR n13", (777, 787), (746, 756)),
    ("LTE 14, NR n14", (788, 798), (758, 768)),
    ("LTE 17", (704, 716), (734, 746)),
    ("LTE 18, NR n18", (815, 830), (860, 875)),
    ("LTE 19", (830, 845), (875, 890)),
    ("LTE 20, NR n20", (832, 862), (791, 821)),
    ("LTE 21", (1447.9, 1462.9), (1495.9, 1510.9)),
    ("LTE 22", (3410, 3490), (3510, 3590)),
    ("LTE 24, NR n24", (1626.5, 1660.5), (1525, 1559)),
    ("LTE 25, NR n25", (1850, 1915), (1930, 1995)),
    ("LTE 26, NR n26", (814, 849), (859, 894)),
    ("LTE 27", (807, 824), (852, 869)),
    ("LTE 28, NR n28", (703, 748), (758, 803)),
    ("LTE 29, NR n29", None, (717, 728)),
    ("LTE 30, NR n30", (2305, 2315), (2350, 2360)),
    ("LTE 31, NR n31", (452.5, 457.5), (462.5, 467.5)),
    ("LTE 32", None, (1452, 1496)),
    ("LTE 33", (1900, 1920), (1900, 1920)),
    ("LTE 34, NR n34", (2010, 2025), (2010, 2025)),
    ("LTE 35", (1850, 1910), (1850, 1910)),
    ("LTE 36", (1930, 1990), (1930, 1990)),
    ("LTE 37", (1910, 1930), (1910, 1930)),
    ("LTE 38, NR n38", (2570, 2620), (2570, 2620)),
    ("LTE 39, NR n39", (1880, 1920), (1880, 1920)),
    ("LTE 40, NR n40", (2300, 2400), (2300, 2400)),
    ("LTE 41, NR n41", (2496, 2690), (2496, 2690)),
    ("LTE 42", (3400, 3600), (3400, 3600)),
    ("LTE 43", (3600, 3800), (3600, 3800)),
    ("LTE 44", (703, 803), (703, 803)),
    ("LTE 45", (1447, 1467), (1447, 1467)),
    ("LTE 46, NR n46", (5150, 5925), (5150, 5925)),
    ("LTE 48, NR n48", (3550, 3700), (3550, 3700)),
    ("LTE 50, NR n50", (1432, 1517), (1432, 1517)),
    ("LTE 51, NR n51", (1427, 1432), (1427, 1432)),
    ("LTE 53, NR n53", (2483.5, 2495), (2483.5, 2495)),
    ("NR n54", (1670, 1675), (1670, 1675)),
    ("LTE 65, NR n65", (1920, 2010), (2110, 2200)),
    ("LTE 66, NR n66", (1710, 1780), (2110, 2200)),
    ("LTE 70, NR n70", (1695, 1710), (1995, 2020)),
    ("LTE 71, NR n71", (663, 698), (617, 652)),
    ("LTE 74, NR n74", (1427, 1470), (1475, 1518)),
    ("LTE 75, NR n75", None, (1432, 1517)),
    ("LTE 76, NR n76", None, (1427, 1432)),
    ("NR n77", (3300, 4200), (3300, 4200)),
    ("NR n78", (3300, 3800), (3300, 3800)),
    ("NR n79", (4400, 5000), (4400, 5000)),
    ("NR n80", (1710, 1785), None),
    ("NR n86", (1710, 1780), None),
    ("NR n91", (832, 862), (1427, 1432)),
    ("NR n92", (832, 862), (1432, 1517)),
    ("NR n93", (880, 915), (1427, 1432)),
    ("NR n94", (880, 915), (1432, 1517)),
    ("NR n99", (1626.5, 1660.5), None),
    ("NR n109", (703, 733), (1432, 1517)),
    ("NR n110", (1390, 1395), (1432, 1435)),
    ("Iridium", (1616, 1626.5), (1616, 1626.5)),
    ("Globalstar", (1610, 1618.725), (2483.5, 2500)),
)
_BANDS = {
    name: {"uplink": uplink, "downlink": downlink} for names, uplink, downlink in TABLE for name in names.split(", ")
}
_NAME = re.compile(r"(?:(lte|eutra)(?:band|b)?(\d+)|(?:5g)?(?:nr(?:band)?n?|n)(\d+)|(iridium|globalstar))(\w*)")
_DIRECTIONS = {"uplink": "uplink", "ul": "uplink", "downlink": "downlink", "dl": "downlink", "": ""}


def named_range(typed: str) -> tuple[str, Span]:
    """The name as reports spell it, and its range. A band with one range needs no direction."""
    match = _NAME.fullmatch(plain_word(typed))
    # Without its punctuation, "LTE 1-3" would read as band 13.
    if not match or match[5] not in _DIRECTIONS or re.search(r"\d[\W_]+\d", typed):
        examples = "'LTE 3 uplink', 'NR n24 downlink', 'Iridium' or 'Globalstar uplink'"
        raise ValueError(f"{quote(typed)} is unknown. Write it like {examples}, or give 'from' and 'to'.")
    name = f"LTE {match[2]}" if match[1] else f"NR n{match[3]}" if match[3] else match[4].capitalize()
    if name not in _BANDS:
        raise ValueError(f"{name} is not among the named ranges. Check its number, or give 'from' and 'to'.")
    links = {link: Span(round(1e6 * mhz[0]), round(1e6 * mhz[1])) for link, mhz in _BANDS[name].items() if mhz}
    direction = _DIRECTIONS[match[5]]
    if direction in links:
        return f"{name} {direction}", links[direction]
    if not direction and len(set(links.values())) == 1:
        return name, next(iter(links.values()))
    choices = " or ".join(f"'{name} {link}' ({span})" for link, span in links.items())
    raise ValueError(f"{name} has {f'no {direction}' if direction else 'two ranges'}. Write {choices}.")
