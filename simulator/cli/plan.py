"""`crowdlight-sim plan`."""

import sys
from typing import Annotated

import typer

from edge import terminal
from edge.errors import CrowdlightError
from edge.files.saving import make_folder, save
from simulator.cli.options import CrowdChoice, OutFolder, ScenarioName, Seed, chosen_scenario
from simulator.planning import files
from simulator.planning.aiming import HIGHEST_M, LOWEST_M
from simulator.planning.plan import Options, make_plan
from simulator.report.plan import conclusions, plan_report, zone_table
from simulator.scenario.scenario import load_scenario, scenario_path
from simulator.studies.workers import cores


def plan(
    scenario: ScenarioName,
    out: OutFolder,
    height: Annotated[
        float, typer.Option(metavar="M", help="Of the cameras, 6 to 12.")
    ] = HIGHEST_M,
    spare: Annotated[
        bool, typer.Option("--spare", help="Have all ground seen twice, so that a camera may fail.")
    ] = False,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Replace the cameras, lines and holds that it has.")
    ] = False,
    seed: Seed = 0,
    crowd: CrowdChoice = None,
) -> None:
    """Place cameras, find what each zone may hold, and write a scenario, a site and a report."""
    if not LOWEST_M <= height <= HIGHEST_M:
        raise CrowdlightError(
            f"--height is {height:g}; the model counts from {LOWEST_M:g} to {HIGHEST_M:g} m up"
        )
    chosen, path = chosen_scenario(scenario, None, crowd=crowd), scenario_path(scenario)
    files.check_folder(chosen, path, out)
    make_folder(out)
    options = Options(height, spare, afresh, seed, cores())
    made = make_plan(chosen, options, lambda step: print(step, file=sys.stderr))
    notes = [*made.notes, *files.write_files(made, path, out)]
    load_scenario(out / files.SCENARIO_FILE)
    frame = files.reader_of(path).projection
    save(out / "report.html", plan_report(made, frame, [*chosen.file.notes, *notes]))
    terminal.table(f"{chosen.file.scenario} (simulated)", *zone_table(made))
    for line in (*conclusions(made), *(f"note: {note}" for note in notes)):
        print(terminal.printable(line))
    for kind, name in (
        ("scenario", files.SCENARIO_FILE),
        ("site", files.SITE_FILE),
        ("report", "report.html"),
    ):
        print(f"{kind}: {terminal.printable(out / name)}")
