"""The tables of a site file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from edge.crowd.levels import Limits
from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.files.toml import KeyFault, Table, read_toml, suggestion
from edge.site.arrows import MOST_ARROWS, Arrow, check_fork
from edge.site.camera import CameraSettings
from edge.site.display import Display, Name
from edge.site.fingerprint import SiteHashes, hashes_beside, shared_hash, site_hash
from edge.site.lines import MOST_LINES, CountingLine
from edge.site.sectors import MOST_SECTORS, Sector
from edge.site.sectors import Address as Address
from edge.site.sectors import Mqtt as Mqtt
from edge.site.values import AnyCase, File, Flag, Id, Number, Polygon, Whole
from edge.site.values import Pin as Pin
from edge.site.zone_cameras import WatchedGround

FORMAT = 1
MOST_ZONES = 5000

Density = Annotated[Number, Field(gt=0, le=10)]


class DensityLimits(Table):
    """A `limits` table: the densities at which the states begin.

    What is left out is inherited: a zone's from the site's, and the site's from `Limits`.
    """

    semi_crowded: Density | None = None
    crowded: Density | None = None
    peak_semi_crowded: Density | None = None
    peak_crowded: Density | None = None
    hysteresis: Annotated[Number, Field(ge=0, le=0.5)] | None = None

    def over(self, inherited: Limits) -> Limits:
        return Limits(**{**vars(inherited), **self.model_dump(exclude_none=True)})


class Timing(Table):
    """The `[timing]` table: the sensing period, timeouts and the aspects' least times."""

    sense_every_s: Annotated[Number, Field(ge=0.1, le=5)] = 1.0
    stale_after_s: Annotated[Number, Field(ge=1, le=15)] = 4.0
    frozen_after_s: Annotated[Number, Field(ge=2, le=60)] = 7.0
    ease_after_s: Annotated[Number, Field(ge=0, le=60)] = 2.0
    least_yellow_s: Annotated[Number, Field(ge=3, le=30)] = 3.0
    least_red_s: Annotated[Number, Field(ge=1, le=120)] = 5.0
    red_limit_s: Annotated[Number, Field(ge=10, le=900)] = 90.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stale_after_s < 2 * self.sense_every_s:
            raise KeyFault(["stale_after_s"], "must be at least twice sense_every_s; raise it")
        if self.red_limit_s <= self.least_red_s:
            raise KeyFault(["red_limit_s"], "must be above least_red_s; raise it")
        return self


class Pins(Table):
    """A GPIO pin for each of a signal's three lamps."""

    red: Pin
    yellow: Pin
    green: Pin
    active_low: Flag = False

    @property
    def pins(self) -> dict[Aspect, int]:
        return {Aspect.RED: self.red, Aspect.YELLOW: self.yellow, Aspect.GREEN: self.green}


class Light(Pins):
    """A `[[zones.lights]]` table: one signal's pins, and the zone that it guards."""

    guards: Id | None = None
    """By default, the zone whose node it is wired to."""
    stands_in: Id | None = None
    """Which of the guarded zone's upstream zones it faces. By default, all of them."""
    feedback: Pins | None = None
    """Inputs that are active while their lamp draws current."""
    closed_in_evacuation: Flag = False
    """It stands at an entrance to the site, and shows red during an evacuation."""


class KeySwitchPins(Table):
    """The inputs of a three-way key switch. With neither active it stands at automatic."""

    hold: Pin
    flash: Pin
    active_low: Flag = True


class Zone(WatchedGround):
    """A `[[zones]]` table: a stretch of path, with its cameras and its node's signals and pins."""

    upstream: tuple[Id, ...] = ()
    lights: tuple[Light, ...] = ()
    limits: DensityLimits = DensityLimits()
    model: File | None = None
    heartbeat_pin: Pin | None = None
    key_switch: KeySwitchPins | None = None
    name: Name | None = None
    holds: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """How many people the zone may hold, given what lies beyond it."""
    lines: Annotated[tuple[CountingLine, ...], Field(max_length=MOST_LINES)] = ()
    sector: Id | None = None
    on_plan: Polygon | None = None
    """Its outline on the control room's map."""
    arrows: Annotated[tuple[Arrow, ...], Field(max_length=MOST_ARROWS)] = ()
    """One for each branch of the fork that its node signs, in the order of preference."""

    @model_validator(mode="after")
    def _is_a_fork(self) -> Self:
        check_fork(self.arrows)
        return self

    @model_validator(mode="after")
    def _each_pin_once(self) -> Self:
        uses: list[tuple[list[int | str], int | None]] = [(["heartbeat_pin"], self.heartbeat_pin)]
        if switch := self.key_switch:
            uses += [(["key_switch", "hold"], switch.hold), (["key_switch", "flash"], switch.flash)]
        for index, light in enumerate(self.lights):
            uses += [(["lights", index, colour.value], pin) for colour, pin in light.pins.items()]
            for colour, pin in light.feedback.pins.items() if light.feedback else ():
                uses.append((["lights", index, "feedback", colour.value], pin))
        uses += [(["arrows", index, "pin"], one.pin) for index, one in enumerate(self.arrows)]
        users: dict[int | None, list[int | str]] = {}
        for key, used in uses:
            if used in users:
                other = ".".join(map(str, users[used]))
                raise KeyFault(key, f"pin {used} is already used by {other}; choose a free pin")
            users[used] = key
        return self


def _check_order(limits: Limits, place: list[int | str]) -> None:
    for low, high in (("semi_crowded", "crowded"), ("peak_semi_crowded", "peak_crowded")):
        lower, higher = getattr(limits, low), getattr(limits, high)
        if lower >= higher:
            message = (
                f"is {lower:g} and must be below {high} ({higher:g}); lower it or raise {high}"
            )
            raise KeyFault([*place, "limits", low], message)


class Site(Table):
    """A whole site file, validated."""

    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    site: Id
    unknown_aspect: Annotated[Literal["flashing-yellow", "yellow", "red", "dark"], AnyCase] = (
        "flashing-yellow"
    )
    controller: Annotated[Literal["cascade", "paper"], AnyCase] = "cascade"
    allow_pictures: Flag = False
    """Whether an operator may ask a node for one frame."""
    mqtt: Mqtt = Mqtt()
    limits: DensityLimits = DensityLimits()
    timing: Timing = Timing()
    display: Display = Display()
    sectors: Annotated[tuple[Sector, ...], Field(max_length=MOST_SECTORS)] = ()
    zones: Annotated[tuple[Zone, ...], Field(min_length=1, max_length=MOST_ZONES)]
    _earlier_hashes: SiteHashes | None = PrivateAttr(None)

    def zone(self, zone_id: str) -> Zone:
        for zone in self.zones:
            if zone.id == zone_id:
                return zone
        hint = suggestion(zone_id, [zone.id for zone in self.zones])
        raise CrowdlightError(f"site {self.site} has no zone {zone_id[:70]!r}; {hint}")

    def cameras_run_by(self, node: str) -> list[tuple[Zone, CameraSettings]]:
        """The cameras that a zone's node reads, each with the zone that it watches."""
        pairs = ((zone, camera) for zone in self.zones for camera in zone.cameras)
        return [(zone, camera) for zone, camera in pairs if (camera.node or zone.id) == node]

    def limits_of(self, zone: Zone) -> Limits:
        return zone.limits.over(self.limits.over(Limits()))

    def fingerprint(self) -> str:
        """The same for copies of one file, wherever they lie and whatever their comments."""
        return site_hash(self.model_dump(mode="json", exclude_defaults=True))

    def hashes(self) -> SiteHashes:
        """By which nodes compare their files. Calibrating a zone makes no difference to them."""
        table = self.model_dump(mode="json", exclude_defaults=True)
        own = SiteHashes(shared=shared_hash(table), whole=(site_hash(table),))
        return own.after(self._earlier_hashes)

    @model_validator(mode="after")
    def _zones_agree(self) -> Self:
        _check_order(self.limits.over(Limits()), [])
        places: dict[str, int] = {}
        for index, zone in enumerate(self.zones):
            if (first := places.setdefault(zone.id, index)) != index:
                message = f"zones[{first}] is also named {zone.id}; give each zone its own id"
                raise KeyFault(["zones", index, "id"], message)
        sectors = [sector.id for sector in self.sectors]
        for index, sector in enumerate(sectors):
            if (first := sectors.index(sector)) != index:
                message = f"sectors[{first}] is also named {sector}; give each sector its own id"
                raise KeyFault(["sectors", index, "id"], message)
        for index, zone in enumerate(self.zones):
            _check_order(self.limits_of(zone), ["zones", index])
            if zone.sector not in (None, *sectors):
                message = f"there is no sector {zone.sector}; add a [[sectors]] table with that id"
                raise KeyFault(["zones", index, "sector"], message)
            if zone.id in zone.upstream:
                raise KeyFault(["zones", index, "upstream"], "a zone cannot feed itself; remove it")
            named: list[tuple[list[int | str], str | None]]
            named = [(["upstream"], name) for name in zone.upstream]
            named += [(["lights", n, "guards"], one.guards) for n, one in enumerate(zone.lights)]
            named += [(["lines", n, "neighbour"], x.neighbour) for n, x in enumerate(zone.lines)]
            named += [([*zone.camera_key(n), "node"], c.node) for n, c in enumerate(zone.cameras)]
            for number, arrow in enumerate(zone.arrows):
                named += [(["arrows", number, "leads_to"], name) for name in arrow.leads_to]
            for key, name in named:
                if name is not None and name not in places:
                    message = f"there is no zone {name}; {suggestion(name, list(places))}"
                    raise KeyFault(["zones", index, *key], message)
            for number, light in enumerate(zone.lights):
                guarded = self.zones[places[light.guards or zone.id]]
                if light.stands_in not in (None, *guarded.upstream):
                    message = f"is not upstream of {guarded.id}; add it to that zone's upstream"
                    raise KeyFault(["zones", index, "lights", number, "stands_in"], message)
        return self


def load_site(path: Path | str) -> Site:
    """Raises CrowdlightError with the key, the cause and the remedy."""
    site = read_toml(Path(path), Site, newest_format=FORMAT)
    site._earlier_hashes = hashes_beside(Path(path))
    return site
