"""`crowdlight-sim capacity`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from edge import terminal
from edge.crowd.rescue import expected_cases
from edge.files.saving import make_folder, save
from edge.terminal import AsJson
from simulator.cli.options import ScenarioName, Seconds, Seed, chosen_scenario
from simulator.loop.record import crowd_fields
from simulator.report.assumptions import crowd_name
from simulator.report.capacity import capacity_report, conclusion, trial_table
from simulator.report.conclusion import for_terminal
from simulator.scenario.scenario import Scenario
from simulator.studies import capacity as study
from simulator.studies.rescue import rescue_times_s

EVENT_H = 10


def _findings(scenario: Scenario, trials: list[study.Trial]) -> dict[str, Any]:
    safe = [trial for trial in trials if trial.safe]
    best, width_m = safe[-1] if safe else None, study.narrowest_m(scenario)
    cases = {"at_safe_inflow": best, "at_highest_inflow": trials[-1]}
    return {
        "format": 1,
        "conclusion": conclusion(scenario, trials),
        **crowd_fields(scenario),
        "safe_people_per_s": best and best.people_per_s,
        "limit_found": not trials[-1].safe,
        "narrowest_m": width_m,
        "walkway_people_per_s": round(width_m * study.WALKWAY_PEOPLE_PER_M_S, 2),
        "rescue_s": {k: rescue_times_s(scenario, t.zone_densities) for k, t in cases.items() if t},
        "cases_for_an_hour_of_visitors": best
        and expected_cases(best.people_per_s * 3600 * EVENT_H),
        "trials": [{k: v for k, v in vars(trial).items() if k != "danger"} for trial in trials],
    }


def _print(findings: dict[str, Any], trials: list[study.Trial]) -> None:
    terminal.table("Steady inflow without lights (simulated)", *trial_table(trials))
    print(for_terminal(findings["conclusion"]))
    safe, formula = findings["safe_people_per_s"], findings["walkway_people_per_s"]
    if safe is None:
        print("no inflow was safe; if people need longer to get through, raise --seconds")
        return
    at_least = "" if findings["limit_found"] else "at least "
    print(f"highest safe inflow: {at_least}{safe:.2f} people/s ({3600 * safe:,.0f} an hour)")
    print(f"vfdb walkway formula for {findings['narrowest_m']:g} m: {formula:.2f} people/s")
    cases = ", ".join(
        f"{count:.1f} {name.replace('_', ' ')}"
        for name, count in findings["cases_for_an_hour_of_visitors"].items()
    )
    print(f"Cologne rates, for one hour's visitors over an event of {EVENT_H} h: {cases}\n")
    best, times_s = next(t for t in reversed(trials) if t.safe), findings["rescue_s"].values()
    zones = [
        [zone]
        + [
            cell
            for trial, time_s in zip((best, trials[-1]), times_s, strict=True)
            for cell in (f"{trial.zone_densities[zone]:.1f}", time_s[zone] and round(time_s[zone]))
        ]
        for zone in best.zone_densities
    ]
    if zones:
        columns = ["zone", ">safe: /m2", ">s", f">at {trials[-1].people_per_s:g}/s: /m2", ">s"]
        terminal.table("A rescue team on foot", columns, zones)


def capacity(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For capacity.json and a report.")
    ] = None,
    seed: Seed = 0,
    seconds: Seconds = None,
    as_json: AsJson = False,
) -> None:
    """Find the highest safe inflow, with the vfdb report's walkway and rescue figures."""
    chosen = chosen_scenario(scenario, seconds)
    if out is not None:
        make_folder(out)
    with terminal.progress() as bar:
        task = bar.add_task("rounds", total=study.ROUNDS)
        trials = study.sweep(chosen, seed, lambda: bar.advance(task))
    findings = _findings(chosen, trials)
    if out is not None:
        save(out / "capacity.json", json.dumps(findings, indent=2) + "\n")
        save(out / "report.html", capacity_report(chosen, trials, seed))
    if as_json:
        print(json.dumps(findings))
    else:
        _print(findings, trials)
        print(f"crowd: {crowd_name(chosen)}")
        if out is not None:
            print(f"report: {terminal.printable(out / 'report.html')}")
