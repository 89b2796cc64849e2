"""A receiver: its observations, and where its antenna is."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import ArgumentError, quote
from gnss_fe.formats.gnss.rinex_observations import Observations
from gnss_fe.position.geometry import earth_fixed_m, geodetic, local_axes
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_GROUND_RADIUS_M = (6.34e6, 6.39e6)
_FLIGHT_S = 0.075
_GIVE_POSITION = (
    "Give the marker's Earth-fixed X,Y,Z in metres, as in 3924687.7,301132.8,5001910.8; or its latitude and longitude "
    "in degrees and its ellipsoidal height in metres, as in 51.986117,4.387584,74.36."
)

Position = str | Sequence[float] | Floats | None

FROM_HEADER, AS_GIVEN, BY_GPS = "from the header", "as given", "placed by GPS"


def _is_on_the_ground(site_m: Floats) -> bool:
    return site_m.shape == (3,) and bool(_GROUND_RADIUS_M[0] < np.hypot.reduce(site_m) < _GROUND_RADIUS_M[1])


def read_position_m(argument: str, given: Position) -> Floats | None:
    """No latitude is as large as an Earth-fixed position needs, so the two forms cannot be mistaken."""
    if given is None:
        return None
    try:
        values = np.array(given.replace(",", " ").split() if isinstance(given, str) else given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    is_geodetic = values.shape == (3,) and abs(values[0]) <= 90 and -180 <= values[1] <= 360 and abs(values[2]) < 1e4
    marker_m = earth_fixed_m(*values) if is_geodetic and values.any() else values
    if not _is_on_the_ground(marker_m):
        raise ArgumentError(argument, f"{quote(given)} is not a position on the Earth. {_GIVE_POSITION}")
    return marker_m


def no_position(argument: str, observations: Observations, also: str = "") -> ArgumentError:
    lacks = f"the header of {observations.path} has no position on the Earth{also}"
    return ArgumentError(argument, f"{lacks}. {_GIVE_POSITION}")


@dataclass(frozen=True, eq=False)
class Observer:
    observations: Observations
    marker_m: Floats
    origin: str  # of the position
    lag_s: float = 0.0  # of the file's time tags behind GPS time, as its codes show it

    @classmethod
    def of(cls, observations: Observations, given_m: Floats | None) -> "Observer | None":
        """None if nothing says where it is."""
        if given_m is not None:
            return cls(observations, given_m, AS_GIVEN)
        stated_m = np.array(observations.header.position_m, dtype=float)
        return cls(observations, stated_m, FROM_HEADER) if _is_on_the_ground(stated_m) else None

    @property
    def name(self) -> str:
        return self.observations.header.marker or self.observations.path.name

    @property
    def antenna_m(self) -> Floats:
        up_m, east_m, north_m = self.observations.header.antenna_delta_m
        return self.moved_m(np.array([east_m, north_m, up_m]))

    def moved_m(self, offset_m: Floats) -> Floats:
        """The marker, moved east, north and up."""
        return self.marker_m + local_axes(*geodetic(self.marker_m)[:2]) @ offset_m

    def moved(self, offset_m: Floats) -> "Observer":
        return replace(self, marker_m=self.moved_m(offset_m))

    def retimed(self, more_s: float) -> "Observer":
        return replace(self, lag_s=self.lag_s + more_s)

    @cached_property
    def tags_s(self) -> Floats:
        return self.observations.times_s + self.lag_s

    @cached_property
    def sent_s(self) -> Floats:
        """When each epoch's signals left, within some 10 ms. The receiver's clock error drops out of it."""
        codes_m = self.best_codes_m(slice(None), self.observations.satellites)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of an epoch with no codes
            flight_s = np.nanmedian(codes_m, axis=1) / SPEED_OF_LIGHT_M_S
        return self.tags_s - np.nan_to_num(flight_s, nan=_FLIGHT_S)

    def codes(self, system: str) -> list[str]:
        own = np.array([name[0] == system for name in self.observations.satellites], dtype=bool)
        return [code for code, values_m in self.observations.codes_m.items() if np.isfinite(values_m[:, own]).any()]

    def code_m(self, code: str, rows: Integers | slice, satellites: Sequence[str]) -> Floats:
        columns = [self.observations.satellites.index(name) for name in satellites]
        return self.observations.codes_m[code][rows][:, columns]

    def best_codes_m(self, rows: Integers | slice, satellites: Sequence[str]) -> Floats:
        """The first code that each observation has, for uses that a bias of metres does not disturb."""
        first, *others = self.observations.codes_m
        best_m = self.code_m(first, rows, satellites)
        for code in others:
            best_m = np.where(np.isnan(best_m), self.code_m(code, rows, satellites), best_m)
        return best_m
