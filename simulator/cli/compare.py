"""`crowdlight-sim compare`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from edge import terminal
from edge.errors import CrowdlightError
from edge.files.saving import make_folder, save
from simulator.cli.options import (
    CountCapFlag,
    CrowdChoice,
    OutFolder,
    ScenarioName,
    Seconds,
    checked_share,
    chosen_scenario,
)
from simulator.loop.record import crowd_fields
from simulator.loop.run import Control, Sensing, Settings
from simulator.report.assumptions import crowd_name
from simulator.report.conclusion import for_terminal
from simulator.report.estimates import figure_tables
from simulator.studies import comparison
from simulator.studies.workers import in_parallel


def compare(
    scenario: ScenarioName = "jamarat",
    out: OutFolder = Path("out/compare"),
    control: Annotated[list[Control] | None, typer.Option(help="Repeatable. Default: all.")] = None,
    compliance: Annotated[
        list[float] | None, typer.Option(help="Repeatable. Default: the scenario's.")
    ] = None,
    sensing: Annotated[Sensing, typer.Option(help="What the nodes are given.")] = Sensing.TRUTH,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="How many.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="The first one.")] = 0,
    seconds: Seconds = None,
    crowd: CrowdChoice = None,
    count_cap: CountCapFlag = False,
) -> None:
    """Compare controllers over seeds and levels of obedience."""
    base = chosen_scenario(scenario, seconds, crowd=crowd)
    if not base.zones:
        raise base.fault("site", "is missing, so there are no lights to compare")
    shares = sorted({checked_share(share) for share in compliance or [base.file.compliance]})
    jobs = [
        (base.but(compliance=share), Settings(controller, sensing, number))
        for controller in dict.fromkeys(control or Control)
        for share in (shares[:1] if controller is Control.NONE else shares)
        for number in range(seed, seed + seeds)
    ]
    if count_cap:
        if sensing is Sensing.CAMERA:
            raise CrowdlightError("--count-cap goes by true counts; leave out --sensing camera")
        jobs += [
            (base.but(compliance=share), Settings(seed=number, count_cap=True))
            for share in shares
            for number in range(seed, seed + seeds)
        ]
    make_folder(out)
    with terminal.progress() as bar:
        results = in_parallel(comparison.summary_and_map_of, jobs)
        summaries, maps = zip(*bar.track(results, total=len(jobs), description="runs"), strict=True)
    groups = comparison.grouped(summaries, maps)
    conclusions = comparison.conclusions(base, groups)
    figures = {
        "format": 1,
        "conclusion": conclusions[0],
        **crowd_fields(base),
        "groups": [group.as_fields() for group in groups],
        "runs": summaries,
    }
    save(out / "compare.json", json.dumps(figures, indent=2) + "\n")
    save(out / "report.html", comparison.comparison_report(base, groups))
    for table in figure_tables({group.name: group.summaries for group in groups}):
        terminal.table(f"{base.file.scenario} (simulated)", *table)
    print("\n\n".join(map(for_terminal, conclusions)))
    print(f"crowd: {crowd_name(base)}")
    print(f"report: {terminal.printable(out / 'report.html')}")
