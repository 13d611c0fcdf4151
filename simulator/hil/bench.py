"""The test bench: a broker, camera streams, the built-in nodes, and the crowd in real time."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.lights.pins import mock_pins
from edge.node.cameras import open_cameras
from edge.node.node import Node
from edge.node.runner import Runner
from edge.sensing.models import Models
from edge.site.settings import load_site
from simulator.crowd.choosing_world import ChoosingWorld
from simulator.crowd.obedience import GO
from simulator.crowd.physics import STRIDE_S
from simulator.hil.faults import Fault, FaultKind
from simulator.hil.lamps import ReportedLamps, WiredArrows, WiredLamps
from simulator.hil.pictures import ZoneCamera, stream_name
from simulator.hil.streams import MjpegServer
from simulator.hil.verdict import Sample
from simulator.loop.broker import Broker
from simulator.loop.cameras import CrowdFigures
from simulator.loop.installation import site_table
from simulator.loop.run import ORDERS
from simulator.scenario.scenario import PlacedSignal, Scenario

SAMPLE_S = 0.025
CROWDED_MARGIN = 1.15
CLEAR_SHARE = 0.4
"""A zone is plainly clear under this share of the semi-crowded limit."""
MOST_BEHIND_S = 2.0


class Bench:
    """Runs a scenario in real time for real nodes, injects faults and samples the signals."""

    def __init__(
        self, scenario: Scenario, seed: int, host: str, site_file: Path, *, named: bool = False
    ) -> None:
        """Zones keep their names only if `named`: a node of the first release refuses them."""
        self._scenario, self._host, self._world = scenario, host, ChoosingWorld(scenario, seed)
        self._world.advance()  # Numba compiles here, before the real-time clock starts
        self._crowd, rng = CrowdFigures(self._world, seed), np.random.default_rng([seed, 2])
        self._cameras = [ZoneCamera(scenario, zone, rng) for zone in scenario.zones]
        self.wires: dict[PlacedSignal, WiredLamps] = {}
        self.samples: dict[PlacedSignal, list[Sample]] = {signal: [] for signal in scenario.heads}
        self.arrow_wires: dict[str, WiredArrows] = {}
        self.arrow_samples: dict[str, list[dict[str, list[Sample]]]] = {
            fork.node: [{zone: [] for zone in branch} for branch in fork.branches]
            for fork in scenario.forks
        }
        """By node: for each of its arrows, and each zone of that arrow's branch."""
        self._broker_up = True
        with ExitStack() as stack:
            self._broker = Broker(host=host)
            stack.callback(lambda: self._broker.close())
            names = [name for zone in self._cameras for name in zone.views]
            self._streams = stack.enter_context(closing(MjpegServer(names, host, 0)))
            self._send_pictures({})
            save(site_file, tomli_w.dumps(self._site_table(named=named)))
            self.site = load_site(site_file)
            self._reported = ReportedLamps(self.site)
            stack.callback(self._reported.connection.close)
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def people(self) -> list[list[float]]:
        """Where everyone stands, in metres. Call it between strides."""
        people = self._world.walkers()[1]
        return list(np.column_stack([people["x"], people["y"]]).astype(float).round(1).tolist())

    def start_node(self, zone_id: str) -> None:
        """A built-in node differs from an outside one only in sharing this process."""
        clock, stop = time.monotonic, threading.Event()
        source, lent = open_cameras(self._stack, self.site, zone_id, Models(threads=1), clock)
        node = Node(self.site, zone_id, source, mock_pins(), clock, lent=lent)
        thread = threading.Thread(target=Runner(node, stop, lambda _: None).run, daemon=True)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(stop.set)

    def wait_for_nodes(self, patience_s: float) -> None:
        deadline_s = time.monotonic() + patience_s
        while absent := [z.id for z in self.site.zones if not self._reported.is_speaking(z.id)]:
            if time.monotonic() > deadline_s:
                raise CrowdlightError(f"no node spoke for {', '.join(absent)} in {patience_s:g} s")
            self._send_pictures({})
            time.sleep(STRIDE_S)

    def run(
        self, faults: Sequence[Fault], each_stride: Callable[[float], None], *, strict: bool = True
    ) -> None:
        """Unless `strict`, a computer that cannot keep up runs the crowd slowly."""
        start_s = time.monotonic()
        for stride in range(round(self._scenario.file.seconds / STRIDE_S)):
            now_s = stride * STRIDE_S
            if strict and time.monotonic() - start_s > now_s + MOST_BEHIND_S:
                raise CrowdlightError(
                    "this computer cannot keep up in real time; move nodes off it"
                )
            active = {
                one.zone: one.kind for one in faults if one.start_s <= now_s + 1e-6 < one.end_s
            }
            self._switch_broker(up=None not in active)
            self._world.advance()
            self._crowd.follow()
            self._send_pictures(active)
            crowded, clear = self._truth()
            effects = {one.zone.id: one.effect(active) for one in self._cameras}
            while True:
                self._sample(time.monotonic() - start_s, effects, crowded, clear and not active)
                if (left_s := start_s + now_s + STRIDE_S - time.monotonic()) <= 0:
                    break
                time.sleep(min(SAMPLE_S, left_s))
            each_stride(now_s)

    def _site_table(self, *, named: bool) -> dict[str, Any]:
        counts = {one.zone.id: len(one.views) for one in self._cameras}
        table = site_table(
            self._scenario,
            lambda zone, camera: self._streams.address(stream_name(zone, camera, counts[zone])),
        )
        for keys in () if named else table["zones"]:
            keys.pop("name", None)
        table["mqtt"] = {"host": self._host, "port": self._broker.port}
        table["allow_pictures"] = True  # nobody real is in them
        table.pop("unknown_aspect", None)  # the checks tell a blind signal by its flashing
        return table

    def _switch_broker(self, *, up: bool) -> None:
        if up and not self._broker_up:
            self._broker = Broker(self._broker.port, host=self._host)
        elif self._broker_up and not up:
            self._broker.close()
        self._broker_up = up

    def _send_pictures(self, active: Mapping[str | None, FaultKind]) -> None:
        for camera in self._cameras:
            camera.send(self._crowd, active.get(camera.zone.id), self._streams, active)

    def _truth(self) -> tuple[set[str], bool]:
        """The zones that are plainly crowded, and whether all are plainly clear."""
        people, crowded, clear = self._world.walkers()[1], set(), True
        for zone in self._scenario.zones:
            limits = self.site.limits_of(self.site.zone(zone.id))
            density = zone.mean_density(people["x"], people["y"])
            crowded |= {zone.id} if density >= CROWDED_MARGIN * limits.crowded else set()
            clear &= density < CLEAR_SHARE * limits.semi_crowded
        return crowded, clear

    def _sample(
        self,
        now_s: float,
        effects: Mapping[str, tuple[FaultKind | None, bool]],
        crowded: set[str],
        clear: bool,
    ) -> None:
        def sample(aspect: Aspect | None, zone: str) -> Sample:
            fault, excused = effects[zone]
            return Sample(now_s, aspect, fault, zone in crowded, clear, self._broker_up, excused)

        for index, (signal, samples) in enumerate(self.samples.items()):
            wired = self.wires.get(signal)
            aspect = wired.aspect(now_s) if wired else self._reported.aspect(signal)
            if aspect is not None:  # a silent node's lamps are still lit
                self._world.lights.orders[index] = ORDERS.get(aspect, GO)
            samples.append(sample(aspect, signal.guards))
        for index, fork in enumerate(self._scenario.forks):
            wires = self.arrow_wires.get(fork.node)
            lit = wires.arrows() if wires else self._reported.arrows(fork)
            if lit is not None:
                self._world.choice.arrows[index] = lit.index(True) if any(lit) else None
            for number, zones in enumerate(self.arrow_samples[fork.node]):
                shown = None if lit is None else Aspect.GREEN if lit[number] else Aspect.DARK
                for zone, samples in zones.items():
                    samples.append(sample(shown, zone))
