"""The site's nodes, run on the simulated clock, and their lamps as the crowd sees them."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.lights.pins import mock_pins
from edge.lights.signal_head import FLASH_PERIOD_S
from edge.node.node import Node
from edge.sensing.source import Source
from edge.site.settings import Mqtt, Site
from simulator.loop.broker import HOST, PATIENCE_S, Broker
from simulator.loop.installation import on_one_broker
from simulator.scenario.scenario import PlacedFork, PlacedSignal


class Nodes:
    """Runs all of a site's nodes in step with the simulated clock.

    Messages go through a real broker. Time waits for each, so that a seed repeats its run.
    """

    def __init__(
        self, site: Site, sources: Mapping[str, Source], clock: Callable[[], float], threads: int
    ) -> None:
        self._clock, self._every_s, self._due_s = clock, site.timing.sense_every_s, clock()
        self._last_lit: dict[PlacedSignal, tuple[Aspect, float]] = {}
        with ExitStack() as stack:
            self.broker = Broker()
            stack.callback(self.broker.close)
            self._pool = stack.enter_context(ThreadPoolExecutor(threads)) if threads > 1 else None
            site = on_one_broker(site, Mqtt(host=HOST, port=self.broker.port))
            self._pins = {zone: mock_pins() for zone in sources}
            self.nodes: dict[str, Node] = {}
            for zone, source in sources.items():
                self.nodes[zone] = Node(site, zone, source, self._pins[zone], clock)
                stack.callback(self.nodes[zone].close)
            for node in self.nodes.values():
                self._wait_for(node.link.connection.ready.is_set)
            self.close = stack.pop_all().close
        self._listeners = {
            zone: [n for n in self.nodes.values() if zone in n.link.inbox.zones_by_topic.values()]
            for zone in sources
        }

    def lose_broker(self) -> None:
        self.broker.close()
        self._listeners = {zone: [] for zone in self.nodes}

    @property
    def will_sense(self) -> bool:
        """In the next step."""
        return self._clock() >= self._due_s - 1e-6

    def step(self) -> None:
        if self.will_sense:
            self._due_s += self._every_s
            list((self._pool.map if self._pool else map)(Node.sense, self.nodes.values()))
        for zone, node in self.nodes.items():
            node.tick()
            for listener in self._listeners[zone]:
                self._deliver(node, listener)

    def lamps(self, heads: Sequence[PlacedSignal]) -> list[Aspect]:
        """Read from the pins alone. A yellow that went out a moment ago is flashing."""
        aspects, now_s = [], self._clock()
        for signal in heads:
            light, pins = self.nodes[signal.node].zone.lights[signal.light], self._pins[signal.node]
            lit = [c for c, pin in light.pins.items() if pins.pin(pin).state != light.active_low]
            if lit:
                self._last_lit[signal] = lit[0], now_s
            last, lit_s = self._last_lit.get(signal, (Aspect.DARK, now_s))
            flashing = last is Aspect.YELLOW and now_s - lit_s < FLASH_PERIOD_S
            aspects.append(lit[0] if lit else Aspect.FLASHING_YELLOW if flashing else Aspect.DARK)
        return aspects

    def arrows(self, forks: Sequence[PlacedFork]) -> list[int | None]:
        """Which is lit at each fork, read from the pins alone."""
        found = []
        for fork in forks:
            arrows, pins = self.nodes[fork.node].zone.arrows, self._pins[fork.node]
            lit = (n for n, one in enumerate(arrows) if pins.pin(one.pin).state != one.active_low)
            found.append(next(lit, None))
        return found

    def _deliver(self, sender: Node, listener: Node) -> None:
        def arrived() -> bool:
            received = listener.link.inbox.newest(sender.zone.id)
            return received is not None and received.message.seq >= sender.link.seq

        self._wait_for(arrived)

    def _wait_for(self, done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        while not done():
            if time.monotonic() > deadline_s:
                raise CrowdlightError(f"{self.broker.name} has stopped passing messages on")
            time.sleep(1e-4)
