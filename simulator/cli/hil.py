"""`crowdlight-sim hil`."""

import shlex
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.errors import CrowdlightError
from edge.files.saving import make_folder, save
from edge.lights.pins import real_pins
from simulator.cli.options import OutFolder, ScenarioName, Seed, chosen_scenario
from simulator.hil import verdict
from simulator.hil.bench import Bench
from simulator.hil.faults import parse_fault, usual_faults
from simulator.hil.lamps import WiredArrows, WiredLamps, parse_arrow_wires, parse_wires
from simulator.loop.broker import HOST
from simulator.loop.installation import pinholes_of


def _conclude(bench: Bench, name: str, out: Path) -> None:
    results, delays = [], []
    for signal, samples in bench.samples.items():
        results += verdict.checks(f"{signal.node} head {signal.light + 1}", samples)
        delays += verdict.delays_s(samples)
    for node, arrows in bench.arrow_samples.items():
        results += verdict.arrow_checks(node, arrows)
    save(out / "junit.xml", verdict.junit(f"hil {name}", results, delays))
    failures = [[check.head, check.name, check.failure] for check in results if check.failure]
    if failures:
        terminal.table(None, ["signal", "check", "failure"], failures)
    timed = (
        f"{min(delays):.2f} to {max(delays):.2f} s" if delays else "no green signal saw a test card"
    )
    print(f"from a crowded frame to the end of green: {timed}")
    untried = Counter(check.name for check in results if not check.tried)
    for rule, count in untried.items():
        print(f"not put to the test on {count} signal(s): {rule}")
    tried = len(results) - untried.total()
    print(f"{'FAIL' if failures else 'PASS'}: {tried - len(failures)} of {tried} checks")
    raise typer.Exit(1 if failures else 0)


def hil(
    scenario: ScenarioName,
    out: OutFolder = Path("out/hil"),
    outside: Annotated[
        list[str] | None, typer.Option(metavar="ZONE", help="Repeatable: you run this zone's node.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:ZONE[/CAMERA]@FROM-UNTIL", help="Repeatable. In place of the usual ones."
        ),
    ] = None,
    wires: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE=R,Y,G",
            help="Repeatable: read its lamps, or with NODE#arrows= its arrows, from these inputs.",
        ),
    ] = None,
    host: Annotated[str, typer.Option(help="This computer's address, for other ones.")] = HOST,
    wait: Annotated[float, typer.Option(metavar="S", min=1, max=3600, help="For nodes.")] = 120.0,
    seconds: Annotated[float, typer.Option(help="How long to run.")] = 150.0,
    seed: Seed = 0,
) -> None:
    """Run in real time for real nodes, inject faults, and judge their lamps."""
    chosen = chosen_scenario(scenario, seconds)
    if chosen.site is None or not (chosen.heads or chosen.forks):
        raise chosen.fault("site", "there are no signals to test")
    site, site_file = chosen.site, make_folder(out) / "site.toml"
    if chosen.file.site is not None and site_file.resolve() == chosen.file.site.resolve():
        raise CrowdlightError(
            f"{site_file}: this would overwrite the site file; give another --out"
        )
    zones, theirs = [zone.id for zone in site.zones], [site.zone(one).id for one in outside or []]
    own = {zone.id: pinholes_of(chosen, zone) for zone in chosen.zones}
    cameras = [f"{zone}/{name}" for zone in zones if len(own[zone]) > 1 for name in own[zone]]
    faults = [parse_fault(text, zones + cameras) for text in fault or []]
    if late := [one for one in faults if one.start_s >= seconds]:
        raise CrowdlightError(f"--fault {late[0]}: the run ends at {seconds:g} s; raise --seconds")
    faults = faults or [one for one in usual_faults(zones, cameras) if one.start_s < seconds]
    wired = dict(parse_wires(one, chosen.heads) for one in wires or [] if "#arrows" not in one)
    forks = dict(parse_arrow_wires(one, chosen.forks) for one in wires or [] if "#arrows" in one)
    with ExitStack() as stack:
        pins = stack.enter_context(closing(real_pins())) if wires else None
        bench = stack.enter_context(closing(Bench(chosen, seed, host, site_file)))
        for signal, numbers in wired.items():
            active_low = site.zone(signal.node).lights[signal.light].active_low
            bench.wires[signal] = WiredLamps(numbers, pins, active_low=active_low)
        for node, numbers in forks.items():
            bench.arrow_wires[node] = WiredArrows(numbers, pins, site.zone(node).arrows)
        for zone in zones:
            if zone in theirs:
                command = shlex.join(["crowdlight", "node", str(site_file), "--zone", zone])
                print(
                    f"start: {terminal.printable(command)}  (on a PC, add --gpio mock)", flush=True
                )
            else:
                bench.start_node(zone)
        bench.wait_for_nodes(wait)
        script = " ".join(map(str, faults)) or "no faults"
        print(f"running for {seconds:g} s, with {script}", flush=True)
        with terminal.progress() as bar:
            task = bar.add_task("real time", total=seconds)
            bench.run(faults, lambda now_s: bar.update(task, completed=now_s))
    _conclude(bench, chosen.file.scenario, out)
