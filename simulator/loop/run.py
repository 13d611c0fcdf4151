"""One run of a scenario, with or without lights."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from edge.crowd.measures import People
from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.sensing.source import Source
from simulator.crowd.choosing_world import ChoosingWorld
from simulator.crowd.obedience import GO, SLOW, STOP
from simulator.crowd.people import OUTSIDE, SERVED
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.loop.count_cap import CountCap
from simulator.loop.nodes import Nodes
from simulator.loop.record import RunRecord, Snapshot, outcome
from simulator.loop.red_running import RedRunning
from simulator.loop.site_cameras import CameraProcesses, SiteCameras
from simulator.loop.truth import TrueSource
from simulator.scenario.scenario import Scenario

STRIDES_A_SECOND = round(1 / STRIDE_S)
MOST_FILMED = 600_000
"""Positions. Past it, every other snapshot is dropped."""
ORDERS = {Aspect.RED: STOP, Aspect.YELLOW: SLOW, Aspect.FLASHING_YELLOW: SLOW}


class Control(StrEnum):
    """The choices of `--control`: no signals, or the controller that runs them."""

    NONE = "none"
    PAPER = "paper"
    CASCADE = "cascade"


class Sensing(StrEnum):
    """The choices of `--sensing`: nodes get true readings, or rendered frames."""

    TRUTH = "truth"
    CAMERA = "camera"


@dataclass(frozen=True)
class Settings:
    """The options of one run: controller, sensing, seed and injected faults."""

    control: Control = Control.CASCADE
    sensing: Sensing = Sensing.TRUTH
    seed: int = 0
    threads: int = 1
    film: bool = False
    """Keep snapshots and a camera view for the report."""
    blind: tuple[str, float] | None = None
    """A zone, or `ZONE/CAMERA` for one of its cameras, and when it goes blind."""
    broker_lost_s: float | None = None
    arrows: bool = True
    """False runs the site as if it had none."""
    processes: bool = False
    """With several threads, read the cameras in processes, which is quicker. See `Worker`."""
    until_all_served: bool = False
    """End early once everybody who will ever come is through."""
    count_cap: bool = False
    """`CountCap` sets the lights, in place of the nodes and their controller."""

    @property
    def control_name(self) -> str:
        return "count-cap" if self.count_cap else self.control.value


def _cameras_of(world: World, settings: Settings) -> SiteCameras | CameraProcesses:
    if settings.processes and settings.threads > 1 and len(world.scenario.zones) > 1:
        return CameraProcesses(world, settings.seed, settings.threads)
    return SiteCameras(world, settings.seed)


class Run:
    """Steps the crowd and the nodes together through a scenario, and records the result."""

    def __init__(self, scenario: Scenario, settings: Settings, world: World | None = None) -> None:
        self._scenario, self._settings = scenario, settings
        self.world = world or ChoosingWorld(scenario, settings.seed, threads=settings.threads)
        self._choice = self.world.choice if isinstance(self.world, ChoosingWorld) else None
        self._arrow_changes, self._red_running = 0, RedRunning(self.world)
        self.record = RunRecord()
        self._truths = {zone.id: TrueSource(scenario, zone.id) for zone in scenario.zones}
        self._lit = settings.control is not Control.NONE and bool(scenario.zones)
        capped = self._lit and settings.count_cap
        faults = (settings.blind, settings.broker_lost_s)
        if capped and (settings.sensing is Sensing.CAMERA or faults != (None, None)):
            raise CrowdlightError("count-cap has no nodes, so it takes no cameras and no faults")
        self._cap = CountCap(scenario) if capped else None
        by_camera = self._lit and settings.sensing is Sensing.CAMERA
        self._cameras = _cameras_of(self.world, settings) if by_camera else None
        self._film_every_s = 1
        if settings.blind is not None:
            zone, _, camera = settings.blind[0].partition("/")
            if zone not in self._truths:
                raise scenario.fault("zones", f"there is no zone {zone} to blind")
            if camera and self._cameras is None:
                raise CrowdlightError(
                    f"to blind one camera of {zone}, use lights and --sensing camera"
                )
            if camera and self._cameras is not None:
                self._cameras.site.zone(zone).camera_named(camera)

    def to_the_end(self, each_stride: Callable[[World], None] = lambda world: None) -> RunRecord:
        world, scenario, settings = self.world, self._scenario, self._settings
        with ExitStack() as stack:
            nodes = self._start_nodes(stack)
            for stride in range(round(scenario.file.seconds / STRIDE_S) + 1):
                if stride:
                    world.advance()
                if self._cameras is not None:
                    self._cameras.stage.follow()
                if nodes is not None:
                    self._inject_faults(nodes)
                with self._reading_cameras(nodes):
                    if on_the_second := stride % STRIDES_A_SECOND == 0:
                        self._note_crowd()
                if nodes is not None:
                    self._show_lights(nodes, note=on_the_second)
                elif self._cap is not None and on_the_second:
                    self._show_cap(self._cap)
                each_stride(world)
                if on_the_second and settings.until_all_served and self._all_are_served():
                    break
        self.record.summary = {
            "scenario": scenario.file.scenario,
            "control": settings.control_name if self._lit else Control.NONE.value,
            "sensing": settings.sensing.value,
            "broker": nodes and nodes.broker.name,
            "seed": settings.seed,
            "compliance": scenario.file.compliance,
            **outcome(world, self.record),
            "through_red": int(self._red_running.marked.sum()),
            **self._choices(),
        }
        return self.record

    def _all_are_served(self) -> bool:
        return 0 < self.record.served[-1] == int((~self.world.people["chariot"]).sum())

    def _choices(self) -> dict[str, int | bool]:
        if (choice := self._choice) is None:
            return {}
        by_nodes = self._lit and self._cap is None
        return {
            "arrows": by_nodes and self._settings.arrows and bool(self._scenario.forks),
            "arrow_changes": self._arrow_changes,
            "redirected": int(choice.redirected.sum()),
            "detoured": int(choice.detoured.sum()),
            **({"detours_exhausted": True} if choice.exhausted else {}),
        }

    def _start_nodes(self, stack: ExitStack) -> Nodes | None:
        if not self._lit or self._scenario.site is None or self._cap is not None:
            return None
        site = self._cameras.site if self._cameras else self._scenario.site
        site = site.model_copy(update={"controller": self._settings.control.value})
        if not self._settings.arrows:
            zones = tuple(zone.model_copy(update={"arrows": ()}) for zone in site.zones)
            site = site.model_copy(update={"zones": zones})
        sources: dict[str, Source] = {**(self._cameras.sources if self._cameras else self._truths)}
        threads = self._settings.threads if isinstance(self._cameras, SiteCameras) else 1
        nodes = Nodes(site, sources, lambda: self.world.time_s, threads)
        stack.callback(nodes.close)
        if isinstance(self._cameras, CameraProcesses):
            self._cameras.start(stack)
        return nodes

    def _reading_cameras(self, nodes: Nodes | None) -> AbstractContextManager[None]:
        if isinstance(self._cameras, CameraProcesses) and nodes is not None and nodes.will_sense:
            return self._cameras.reading()
        return nullcontext()

    def _inject_faults(self, nodes: Nodes) -> None:
        blind, lost_s, now_s = self._settings.blind, self._settings.broker_lost_s, self.world.time_s
        if blind is not None and now_s >= blind[1]:
            if self._cameras is not None:
                self._cameras.unplug(blind[0])
            else:
                self._truths[blind[0]].unplugged = True
        if lost_s is not None and lost_s <= now_s < lost_s + 1:
            nodes.lose_broker()

    def _show_lights(self, nodes: Nodes, *, note: bool) -> None:
        nodes.step()
        aspects = nodes.lamps(self._scenario.heads)
        self.world.lights.orders[:] = [ORDERS.get(aspect, GO) for aspect in aspects]
        if self._choice is not None:
            arrows, before = nodes.arrows(self._scenario.forks), self._choice.arrows
            self._arrow_changes += sum(a != b for a, b in zip(arrows, before, strict=True))
            self._choice.arrows = arrows
        if note:
            self.record.aspects.append(aspects)
            self.record.waits_s.append(
                [
                    nodes.nodes[one.node].controllers[one.light].wait_s
                    for one in self._scenario.heads
                ]
            )
            for zone, node in nodes.nodes.items():
                self.record.sensed[zone].append(node.reading)
            if self._cameras is not None and self._settings.film:
                self._cameras.keep_fullest(self.record)

    def _show_cap(self, cap: CountCap) -> None:
        readings = {zone: truth.reading for zone, truth in self._truths.items()}
        self.record.aspects.append(aspects := cap.aspects(readings, self.world.time_s))
        self.world.lights.orders[:] = [ORDERS.get(aspect, GO) for aspect in aspects]

    def _note_crowd(self) -> None:
        world, record = self.world, self.record
        status = world.people["status"][~world.people["chariot"]]
        self._red_running.look()
        record.times_s.append(world.time_s)
        record.entered.append(int(np.count_nonzero(status != OUTSIDE)))
        record.served.append(int(np.count_nonzero(status == SERVED)))
        record.exposure_person_s.append(world.exposure_person_s)
        filmed = self._settings.film and round(world.time_s) % self._film_every_s == 0
        if not self._truths and not filmed:
            return
        rows, people = world.walkers()
        position = np.column_stack([people["x"], people["y"]])
        everyone = People(
            position, np.ones(len(rows)), np.column_stack([people["vx"], people["vy"]])
        )
        for zone, truth in self._truths.items():
            record.truth[zone].append(truth.observe(everyone, world.time_s))
        if filmed:
            record.snapshots.append(
                Snapshot(world.time_s, rows, position, people["density"].copy())
            )
            if sum(len(snapshot.rows) for snapshot in record.snapshots) > MOST_FILMED:
                record.snapshots, self._film_every_s = record.snapshots[::2], 2 * self._film_every_s
