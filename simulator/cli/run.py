"""`crowdlight-sim run` and `demo`."""

import json
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.errors import CrowdlightError
from edge.files.saving import make_folder, replacing, save
from simulator.cli.live import run_live
from simulator.cli.options import (
    CountCapFlag,
    CrowdChoice,
    OutFolder,
    ScenarioName,
    Seconds,
    Seed,
    chosen_scenario,
)
from simulator.crowd.world import World
from simulator.loop import trajectories as tracks
from simulator.loop.mapped_run import mapped_run
from simulator.loop.record import RunRecord
from simulator.loop.run import Control, Sensing, Settings
from simulator.report import charts, page
from simulator.report.assumptions import crowd_name
from simulator.report.conclusion import for_terminal
from simulator.report.runs import runs_conclusion, runs_report, summary_table
from simulator.scenario.scenario import Scenario
from simulator.studies.workers import cores, in_background


def _run_with_progress(
    scenario: Scenario, settings: Settings, name: str, track_file: Path | None
) -> RunRecord:
    if not sys.stderr.isatty():
        print(f"running {terminal.printable(scenario.name)}: {name}", file=sys.stderr)
    with terminal.progress() as bar, ExitStack() as stack:
        task = bar.add_task(name, total=scenario.file.seconds)
        file = None
        if track_file is not None:
            file = stack.enter_context(stack.enter_context(replacing(track_file)).open("w"))
            tracks.write_header(file)

        def each_stride(world: World) -> None:
            bar.update(task, completed=world.time_s)
            if file is not None:
                tracks.write_frame(file, world)

        return mapped_run(scenario, settings, each_stride)


def _finish(
    scenario: Scenario,
    runs: dict[str, RunRecord],
    summary: object,
    out: Path,
    faults: Sequence[str] = (),
) -> None:
    save(out / "summary.json", json.dumps(summary, indent=2) + "\n")
    save(out / "report.html", runs_report(scenario, runs, faults))
    terminal.table(f"{scenario.file.scenario} (simulated)", *summary_table(runs))
    print(for_terminal(runs_conclusion(scenario, runs)), *map(terminal.printable, faults))
    print(f"crowd: {crowd_name(scenario)}")
    print(f"report: {terminal.printable(out / 'report.html')}")


def _injected(scenario: Scenario, settings: Settings) -> list[str]:
    """The faults that the run met, in words."""
    faults = {"The broker was lost": settings.broker_lost_s}
    if settings.blind is not None:
        faults[f"The view of {settings.blind[0]} was lost"] = settings.blind[1]
    return [
        f"{fault} at {time_s:g} s, on purpose."
        for fault, time_s in faults.items()
        if time_s is not None
        and time_s <= scenario.file.seconds
        and settings.control is not Control.NONE
    ]


def _blind(text: str) -> tuple[str, float]:
    zone, _, time_s = text.partition("@")
    try:
        return zone, float(time_s or 0)
    except ValueError:
        raise CrowdlightError(
            f"--blind is {text!r}; write ZONE@SECONDS or ZONE/CAMERA@SECONDS"
        ) from None


def run(
    scenario: ScenarioName,
    out: OutFolder,
    control: Annotated[Control | None, typer.Option(help="By default, the site's.")] = None,
    sensing: Annotated[Sensing, typer.Option(help="What the nodes are given.")] = Sensing.TRUTH,
    seed: Seed = 0,
    compliance: Annotated[float | None, typer.Option(help="The share who obey, 0 to 1.")] = None,
    seconds: Seconds = None,
    trajectories: Annotated[bool, typer.Option("--trajectories", help="For PedPy.")] = False,
    threads: Annotated[
        int | None, typer.Option(min=1, max=64, help="By default, all cores.")
    ] = None,
    blind: Annotated[
        str | None, typer.Option(metavar="ZONE[/CAMERA]@S", help="Fail its cameras, or one.")
    ] = None,
    lose_broker: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Kill the broker.")
    ] = None,
    crowd: CrowdChoice = None,
    arrows: Annotated[bool, typer.Option(help="Light the site's arrows, if it has any.")] = True,
    count_cap: CountCapFlag = False,
) -> None:
    """Run one scenario, and write summary.json and report.html."""
    chosen = chosen_scenario(scenario, seconds, compliance, crowd)
    control = control or Control(chosen.site.controller if chosen.site else "none")
    if control is not Control.NONE and not chosen.zones:
        print("note: the scenario has no zones, so it runs without lights", file=sys.stderr)
        control = Control.NONE
    faults = (_blind(blind) if blind else None, lose_broker)
    settings = Settings(
        control, sensing, seed, threads or cores(), True, *faults, arrows=arrows, processes=True
    )
    settings = replace(settings, count_cap=count_cap)
    name = "No lights" if control is Control.NONE else f"Lights ({settings.control_name})"
    track_file = make_folder(out) / "trajectories.txt"
    record = _run_with_progress(chosen, settings, name, track_file if trajectories else None)
    _finish(chosen, {name: record}, record.summary, out, _injected(chosen, settings))


def demo(
    out: OutFolder = Path("out/demo"),
    seed: Seed = 0,
    seconds: Seconds = None,
    live: Annotated[
        bool, typer.Option("--live", help="In real time, with the control room.")
    ] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="With --live. 0 is any free one.")
    ] = 0,
) -> None:
    """The whole chain on the Jamarat path, without lights and with them, and a report."""
    scenario = chosen_scenario("jamarat", seconds)
    if live:
        run_live(scenario, seed, make_folder(out), port)
        return
    make_folder(out)
    unlit = Settings(Control.NONE, Sensing.CAMERA, seed, film=True, until_all_served=True)
    lit = replace(unlit, control=Control.CASCADE, threads=cores(), processes=True)
    with in_background(mapped_run, scenario, unlit) as without:
        record = _run_with_progress(scenario, lit, "without lights and with them", None)
        runs = {"Without lights": without(), "With lights": record}
    save(out / "overview.png", page.png(charts.worst_moment(scenario, runs)))
    summary = {name.lower().replace(" ", "_"): record.summary for name, record in runs.items()}
    _finish(scenario, runs, summary, out)
