"""Arguments that several commands take."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.errors import CrowdlightError
from simulator.scenario.behaviour import Crowd
from simulator.scenario.scenario import Scenario, built_in_names, load_scenario
from simulator.scenario.tables import MOST_SECONDS

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help=f"A file, or one of {', '.join(built_in_names())}."),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed repeats a run.")]
Seconds = Annotated[float | None, typer.Option("--seconds", help="By default, the scenario's.")]
CrowdChoice = Annotated[
    Crowd | None,
    typer.Option(
        "--crowd", case_sensitive=False, help="How people take lights. By default, the scenario's."
    ),
]
CountCapFlag = Annotated[
    bool, typer.Option("--count-cap", help="The count cap, a yardstick with no interlock.")
]


def checked_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise CrowdlightError(f"--compliance is {share:g}; give a share from 0 to 1, such as 0.85")
    return share


def chosen_scenario(
    name: str, seconds: float | None, compliance: float | None = None, crowd: Crowd | None = None
) -> Scenario:
    changes = {}
    if seconds is not None:
        if not 1 <= seconds <= MOST_SECONDS:
            raise CrowdlightError(f"--seconds is {seconds:g}; give from 1 to {MOST_SECONDS}")
        changes["seconds"] = seconds
    if compliance is not None:
        changes["compliance"] = checked_share(compliance)
    scenario = load_scenario(name, **changes)
    notes = list(scenario.late_arrivals().values())
    for one in scenario.file.entrances if seconds is None and not notes else ():
        if one.demand and (peak_s := one.demand.peak_s) > scenario.file.seconds:
            notes.append(
                f"the run ends before the peak at {one.id}, at {peak_s:g} s; raise seconds"
            )
    if crowd is not None:
        scenario = scenario.with_crowd(crowd)
        if given := scenario.file.behaviour.given:
            notes.append(f"the crowd is {crowd}, but for the scenario's own {', '.join(given)}")
    for note in (*scenario.file.notes, *notes):
        print(f"note: {terminal.printable(note)}", file=sys.stderr)
    return scenario
