"""A whole design's response, and the ways to look at one that is not fully known."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.combinations import Cascade


class Gap(Enum):
    """Why a design's response is not fully known."""

    DATASHEET = auto()  # it bounds the levels and the delay's ripple, and gives no curve
    NO_MAGNITUDE = auto()  # a file holds a group delay alone


class View(Enum):
    """Most stages look the same in every view."""

    NOMINAL = auto()  # the scale of a FIR's taps, which means nothing, is divided out
    AS_GIVEN = auto()  # it is left in
    ANALOGUE = auto()  # FIRs are left out
    TRACKED = auto()  # steps of level that are only bounds are flat, as they are no shape to track a loop through
    WEAKEST = auto()  # the least gain that the bounds allow
    STRONGEST = auto()


@dataclass(frozen=True)
class FrontEnd(Cascade):
    """It also knows where it amplifies."""

    budget: Callable[[Floats], Budget]


FrontEnds = Callable[[Integers, View], FrontEnd]  # the numbers of some units in
