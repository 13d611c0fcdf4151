"""All of a site's mock cameras, with the model and the node's own sensing behind them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from edge.arrays import Image
from edge.crowd.reading import Reading
from edge.files.toml import checked
from edge.site.settings import Site
from simulator.camera.renderer import Renderer
from simulator.crowd.world import World
from simulator.loop.cameras import CrowdFigures, fitted_pinhole, point_keys, view_of
from simulator.loop.installation import pinholes_of, placements_of, site_table
from simulator.loop.record import RunRecord
from simulator.loop.watched_zones import FullView, Still, WatchedZones, ZonesApart
from simulator.loop.worker import Worker
from simulator.scenario.scenario import Scenario

MOST_PROCESSES_A_CORE = 3
"""With one each, five zones on two cores would leave a core idle a third of the time."""


def _mocked_site(scenario: Scenario) -> Site:
    table = site_table(scenario, lambda zone, camera: "mock")
    for keys, placed in zip(table["zones"], scenario.zones, strict=True):
        if not placements_of(scenario, placed):
            keys["camera"] |= point_keys(fitted_pinhole(placed))
        for camera in keys.get("cameras") or [keys["camera"]]:
            camera.pop("node", None)
    return checked(Site, table)


def _views(scenario: Scenario, seed: int, number: int) -> dict[str, Renderer]:
    rng, placed = np.random.default_rng([seed, 2, number]), scenario.zones[number]
    pinholes = pinholes_of(scenario, placed)
    if not placements_of(scenario, placed):
        pinholes = dict.fromkeys(pinholes, fitted_pinhole(placed))
    return {name: view_of(scenario, placed, rng, pinhole) for name, pinhole in pinholes.items()}


def _keep(view: FullView, record: RunRecord) -> None:
    truth = record.truth[view.zone][-1]
    when = f"{view.zone} at {truth.time_s:.0f} s, when the true count was {truth.count:.0f}"
    caption = f"Camera {view.camera} of {when} in the whole zone" if view.camera else when
    record.camera_view = caption, view.picture


class SiteCameras(WatchedZones):
    """Only their frames reach the nodes. Each zone's own node reads all of its cameras."""

    def __init__(self, world: World, seed: int) -> None:
        scenario = world.scenario
        self.site, self.stage = _mocked_site(scenario), CrowdFigures(world, seed)
        views = {zone.id: _views(scenario, seed, n) for n, zone in enumerate(scenario.zones)}
        super().__init__(self.site, views, self.stage)
        self._fullest = -1.0

    def keep_fullest(self, record: RunRecord) -> None:
        if view := self.fuller_than(self._fullest):
            self._fullest = view.count
            _keep(view, record)


class _SentReadings:
    """The source of a node whose zone is read in another process."""

    def __init__(self) -> None:
        self.reading: Reading | Exception | None = None
        self.picture: Image | None = None

    def read(self) -> Reading | None:
        if isinstance(self.reading, Exception):
            raise self.reading
        return self.reading


class CameraProcesses:
    """As `SiteCameras`, with the same readings, but the zones are read in other processes.

    Threads gain little here, since half of a frame's work is short calls that hold Python's lock.
    """

    def __init__(self, world: World, seed: int, cores: int) -> None:
        self._scenario, self._seed, self._cores = world.scenario, seed, cores
        self.site, self.stage = _mocked_site(world.scenario), CrowdFigures(world, seed)
        self.sources = {zone.id: _SentReadings() for zone in self.site.zones}
        self._workers: list[Worker] = []
        self._unplugged: set[str] = set()
        self._fullest = -1.0
        self._view: FullView | None = None

    def start(self, stack: ExitStack) -> None:
        """The processes end with `stack`."""
        zones = self.site.zones
        for _ in range(min(len(zones), MOST_PROCESSES_A_CORE * self._cores)):
            self._workers.append(Worker())
            stack.callback(self._workers[-1].close)
        shares: list[list[int]] = [[] for _ in self._workers]
        for number in sorted(range(len(zones)), key=lambda n: -len(zones[n].cameras)):
            min(shares, key=lambda own: sum(len(zones[n].cameras) for n in own)).append(number)
        for worker, own in zip(self._workers, shares, strict=True):
            views = {zones[n].id: _views(self._scenario, self._seed, n) for n in own}
            worker.ask(ZonesApart, self.site, views, Still.of(self.stage))
        for worker in self._workers:
            worker.answer()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The zones are read while the block runs. The nodes may sense after it."""
        still, self._view = Still.of(self.stage), None
        for worker in self._workers:
            worker.ask(ZonesApart.read, still, self._unplugged, self._fullest)
        yield
        for worker in self._workers:
            readings, view = worker.answer()
            for zone, reading in readings.items():
                self.sources[zone].reading = reading
            if view and view.count > (self._view.count if self._view else -1):
                self._view = view

    def unplug(self, name: str) -> None:
        self._unplugged.add(name)

    def keep_fullest(self, record: RunRecord) -> None:
        if self._view and self._view.count > self._fullest:
            self._fullest = self._view.count
            _keep(self._view, record)
