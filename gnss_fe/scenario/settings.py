"""The parts of a scenario other than its signals and designs."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, create_model, field_validator, model_validator

from gnss_fe import bounds
from gnss_fe.filter_response.response import Span
from gnss_fe.filter_response.synthesis.prototypes import BUILDABLE_FAMILIES
from gnss_fe.findings import Finding
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.metrics import catalogue
from gnss_fe.metrics.catalogue import METRICS, SPREAD, Metric
from gnss_fe.position.nominal import Nominal
from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS, SLOT_TABLE, SLOT_TABLE_DATE, OrbitSource
from gnss_fe.ranging_error.sensitivity import Allowance
from gnss_fe.scenario.bands import Blocking, Rejection
from gnss_fe.scenario.base import Choice, DataFile, Model, OneOrMany, Temperature, at_key, files_of, problem
from gnss_fe.scenario.design import TYPE_SYNONYMS, Chain
from gnss_fe.scenario.quantities import UNITS, Quantity, ReadBy, whole, wholes
from gnss_fe.scenario.stages.base import CENTER_TOLERANCE, DRIFT_PER_K, WIDTH_TOLERANCE, Q
from gnss_fe.scenario.stages.coupled import GENERALIZED_CHEBYSHEV
from gnss_fe.signals import NS_PER_M
from gnss_fe.signals.catalogue import GLONASS_CHANNELS_EVER

_Family = Annotated[str, Choice([*BUILDABLE_FAMILIES, GENERALIZED_CHEBYSHEV], TYPE_SYNONYMS)]
_FEW_TEMPERATURES = Field(max_length=bounds.TEMPERATURES)
_ST_PETERSBURG = {"latitude": "59.97", "longitude": "30.32", "height": "20 m"}
_MOST_APART_S = 31 * 86_400
_GLONASS_CHANNEL = whole(GLONASS_CHANNELS_EVER[0], GLONASS_CHANNELS_EVER[-1])


class _Limits(Model):
    """Each key sets a limit on one figure, and the figure must not exceed it unless its description says otherwise.
    Only the inter-channel bias has a default, and the others are judged if you give them. A limit applies to the
    nominal part at its worst listed temperature, except for `delay_drift`, `delay_asymmetry` and `yield`.
    """

    rejection: Annotated[list[Rejection], Field(max_length=bounds.REJECTION_RANGES), OneOrMany()] = []
    blocking: Annotated[list[Blocking], Field(max_length=bounds.REJECTION_RANGES), OneOrMany()] = []

    def value(self, metric: Metric) -> float | None:
        """In the figure's own unit; None if it is not given."""
        value = getattr(self, metric.key)
        size = UNITS[metric.accepts[0]][metric.unit] if metric.accepts else 1
        return value if value is None or size == 1 else float(f"{value / size:.12g}")

    @property
    def spread_m(self) -> float:
        return self.value(SPREAD) or 0.0

    @property
    def stopbands(self) -> list[Span]:
        """The ranges of both masks."""
        return [mask.span for mask in (*self.rejection, *self.blocking)]

    @property
    def allowance(self) -> Allowance:
        def in_m(*metrics: Metric) -> list[float]:
            given = {metric: limit for metric in metrics if (limit := self.value(metric))}
            return [limit / NS_PER_M if metric.unit == "ns" else limit for metric, limit in given.items()]

        means_m = in_m(catalogue.BETWEEN_SIGNALS, catalogue.DIFFERENTIAL_SIGNALS, catalogue.DIFFERENTIAL_DELAY)
        spreads_m = in_m(SPREAD, catalogue.IONO_FREE, catalogue.DIFFERENTIAL)
        return Allowance(min(spreads_m), min(means_m, default=None))

    @property
    def allowed(self) -> dict[Metric, float | list[float]]:
        """The limits that are given, in the catalogue's order."""
        masks = {
            catalogue.REJECTION: [each.at_least_db for each in self.rejection],
            catalogue.BLOCKING: [each.at_least_dbm for each in self.blocking],
        }
        values = {
            metric: self.value(metric) if metric.accepts else masks[metric] or None for metric in METRICS.values()
        }
        return {metric: value for metric, value in values.items() if value is not None}


def _field(limit: Metric) -> Any:
    assert limit.accepts
    quantity: Any = Annotated[float, Quantity(*limit.accepts)]
    return quantity if limit.default is not None else quantity | None, limit.default


if TYPE_CHECKING:
    Limits = _Limits
else:
    Limits = create_model(
        "Limits",
        __base__=_Limits,
        __doc__=_Limits.__doc__,
        **{key: _field(limit) for key, limit in METRICS.items() if limit.accepts},
    )


class Site(Model):
    """The `site` has these coordinates on the WGS 84 ellipsoid."""

    latitude_deg: Annotated[float, Quantity("angle", -90, 90)] = Field(alias="latitude")
    """The latitude, positive to the north."""
    longitude_deg: Annotated[float, Quantity("angle", -180, 360)] = Field(alias="longitude")
    """The longitude, positive to the east."""
    height_m: Annotated[float, Quantity("length", -1e3, 1e5)] = Field(0.0, alias="height")
    """The height above the ellipsoid."""


def _read_slots(typed: object) -> dict[str, int]:
    if isinstance(typed, list) and len(typed) == len(GLONASS_SLOT_CHANNELS):
        typed = {str(slot): channel for slot, channel in enumerate(typed, start=1)}
    if not isinstance(typed, dict):
        raise ValueError("must give slots their channels. Write {R01: 1, R02: -4}, or list all 24 channels.")
    return {f"R{whole(1, 99).read(slot.lstrip('Rr')):02}": _GLONASS_CHANNEL.read(k) for slot, k in typed.items()}


class Position(Model):
    """This block describes the sky under which the position error is computed. The position is solved whenever GLONASS
    L1 is among the signals. Satellites that are unhealthy, missing or on a channel that the scenario does not list are
    left out, and the report names them.
    """

    site: Site = Field(default_factory=lambda: Site.model_validate(_ST_PETERSBURG))
    """The place where the receiver stands."""
    elevation_mask_deg: Annotated[float, Quantity("angle", 0, 80)] = Field(10.0, alias="elevation_mask")
    """The elevation below which a satellite is not used."""
    interval_s: Annotated[float, Quantity("duration", 1, 86_400)] = Field(900.0, alias="interval")
    """The time from one epoch to the next."""
    clocks: Annotated[str, Choice(("per-system", "one"), {"1": "one"})] | None = None
    """Whether the receiver solves for the offset between GPS and GLONASS (`per-system`, as nearly all do) or has `one`
    clock for both. Without this key, the headline error is for a clock per system, but a `position_error` limit must
    hold for both kinds of receiver.
    """
    orbits: Annotated[list[DataFile], Field(max_length=bounds.ORBIT_FILES), OneOrMany()] = []
    """The word `nominal` (the default) for the built-in constellations, or files of real orbits. These may be SP3-c,
    SP3-d, or RINEX 2, 3 or 4 navigation files, plain or packed.
    """
    channels: Annotated[dict[str, int], ReadBy(_read_slots, "object", "array")] = {}
    """Changes to the built-in table of each GLONASS slot's channel, as in `{R01: 1, R02: -4}`, or a list of all 24
    channels. A navigation file states its own channels, which replace the table.
    """

    _sources: list[OrbitSource] = PrivateAttr()

    @field_validator("orbits", mode="wrap")
    @classmethod
    def _nominal_or(cls, typed: Any, validate: Any) -> Any:
        return [] if isinstance(typed, str) and typed.strip().lower() == "nominal" else validate(typed)

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        with at_key("orbits"):
            self._sources = [files_of(info).read(read_orbits, path) for path in self.orbits] or [Nominal()]
        spans_s = {span for source in self._sources for system, span in source.spans_s().items() if system == "R"}
        if not spans_s:
            raise problem(
                "hold no GLONASS satellite. Add a GLONASS or mixed file, or check that none is cut off.", "orbits"
            )
        if sum(last_s - first_s for first_s, last_s in spans_s) > bounds.EPOCHS * self.interval_s:
            raise problem(f"gives more than the limit of {bounds.EPOCHS:,} epochs. Lengthen it.", "interval")
        stated = {pair for source in self._sources for pair in source.channels.items()}
        if len(stated) > len(dict(stated)) or max(spans_s)[0] - min(spans_s)[1] > _MOST_APART_S:
            raise problem(
                "are over a month apart, or differ in their GLONASS channels. Use files of one period.", "orbits"
            )
        return self

    @property
    def sources(self) -> list[OrbitSource]:
        return self._sources

    def satellite_channels(self) -> tuple[dict[str, int], Finding]:
        """Each GLONASS satellite's channel, and where the numbers come from."""
        if stated := {name: channel for source in self.sources for name, channel in source.channels.items()}:
            return stated, Finding("channels-from-orbits")
        origin = Finding("channels-from-table", date=SLOT_TABLE_DATE, is_changed=bool(self.channels))
        return SLOT_TABLE | self.channels, origin


class Tolerance(Model):
    """This block sets the temperatures and the Monte Carlo. Without it there is no Monte Carlo, except for a lot, whose
    files are its units. The stages' tolerances are drawn from independent normal distributions that are cut off at 5σ.
    """

    temperatures_c: Annotated[list[Temperature], _FEW_TEMPERATURES, OneOrMany()] = Field([], alias="temperatures")
    """The temperatures at which the limits must hold. The default is 25 °C, or the temperatures at which a measured
    stage has files.
    """
    trials: Annotated[int, whole(0, bounds.TRIALS)] = 2000
    """The number of units that the Monte Carlo draws, or 0 for no Monte Carlo. It does not apply to a lot."""
    seed: Annotated[int, whole(0, 2**63 - 1)] = 1
    """The seed of the random numbers. The same seed gives the same units."""


class Search(Model):
    """This block tells `gnss-fe design` what it may choose from. If you give the candidates a tolerance, the search
    aims for yield. A limit that they lack the data for is left out with a warning, such as `blocking` when there is no
    amplifier.
    """

    types: Annotated[list[_Family], Field(min_length=1), OneOrMany()] = BUILDABLE_FAMILIES
    """The filter families to try. `generalized-chebyshev` is tried only if you list it."""
    orders: Annotated[tuple[int, ...], wholes(whole(1, bounds.ORDER))] = (2, 3, 4, 5, 6)
    """The filter orders to try."""
    unloaded_q: Q | None = None
    """The unloaded Q of every candidate's resonators. Without it the candidates are lossless."""
    drift_per_k: Annotated[float, DRIFT_PER_K] = Field(0.0, alias="drift")
    """The `drift` of every candidate's filter."""
    center_tolerance: Annotated[float, CENTER_TOLERANCE] = 0.0
    """The `center_tolerance` of every candidate's filter."""
    width_tolerance: Annotated[float, WIDTH_TOLERANCE] = 0.0
    """The `width_tolerance` of every candidate's filter."""
    seed: Annotated[int, whole(0, 2**63 - 1)] = 1
    """The seed of the search's random numbers. The same seed gives the same result."""
    before: Chain = []
    """The stages that every candidate has ahead of its filter."""
    after: Chain = []
    """The stages that every candidate has behind its filter."""

    @property
    def variation(self) -> dict[str, str]:
        """The keys that every candidate's stage gets, as they were typed."""
        return {key: self._typed[key] for key in ("drift", "center_tolerance", "width_tolerance") if key in self._typed}
