"""`crowdlight-sim demo --live`."""

from contextlib import closing
from pathlib import Path

import shapely

from edge import terminal
from edge.monitor.backdrop import Simulation
from simulator.hil.bench import Bench
from simulator.loop.broker import HOST, PATIENCE_S
from simulator.scenario.scenario import Scenario


def _corners(shape: shapely.Geometry) -> list[list[float]]:
    return list(shapely.get_coordinates(shape).tolist())


def run_live(scenario: Scenario, seed: int, out: Path, port: int) -> None:
    with terminal.needing("monitor"):
        from edge.monitor.serving import Options, serving
    print("starting the simulated site; the first time, compiling takes half a minute", flush=True)
    with closing(Bench(scenario, seed, HOST, out / "site.toml", named=True)) as bench:
        for zone in bench.site.zones:
            bench.start_node(zone.id)
        bench.wait_for_nodes(PATIENCE_S)
        people = bench.people()

        def note_people(_: float) -> None:
            nonlocal people
            people = bench.people()

        simulation = Simulation(
            [_corners(ring) for ring in shapely.get_parts(scenario.floor.boundary)],
            {zone.id: _corners(zone.outline) for zone in scenario.zones},
            lambda: people,
        )
        options = Options(out / "history.sqlite", port=port, simulation=simulation)
        with serving(bench.site, None, options) as running:
            print(running.greeting())
            print("the surge reaches the first pillar after about 90 s")
            print(f"it all ends after {scenario.file.seconds:g} s, or with Ctrl-C", flush=True)
            bench.run([], note_people, strict=False)
