"""The largest inputs, from the bounds that the readers enforce."""

from generate.markdown import document, table
from gnss_fe import bounds
from gnss_fe.docstrings import meanings

_INTRODUCTION = """
An input that is larger than one of these limits is refused, with a message that names the limit. They all lie well
above real use. A file may be packed up to three times over. A ZIP archive must hold one file, and a workbook counts as
its unpacked size. The page of a file format states any further limits that it has.
"""
_MEMORY = """
The largest measured trace takes about 600 MB of memory. A day of RINEX with all systems at 1 Hz takes about 1.7 GB to
read and 4 GB to calibrate. An xz file may need 256 MiB to unpack.
"""


def page() -> str:
    rows = [
        (meanings(bounds)[name].removesuffix("."), f"{most:,}") for name, most in vars(bounds).items() if name.isupper()
    ]
    return document("# Input limits", _INTRODUCTION, table(["What", "At most"], rows), _MEMORY)
