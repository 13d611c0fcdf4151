"""The report on the highest safe inflow."""

from collections.abc import Sequence

from simulator.report import assumptions, danger, page
from simulator.report.estimates import NO_EXPOSURE_PERSON_S
from simulator.scenario.scenario import Scenario
from simulator.studies.capacity import LEAST_THROUGH, MOST_EXPOSURE_S, Trial


def trial_table(trials: Sequence[Trial]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            *(f"{n:.2f}" for n in (t.people_per_s, t.served_per_s, t.peak_local_density)),
            f"{t.exposure_person_s:.0f}",
            "yes" if t.safe else "no",
        ]
        for t in trials
    ]
    return [">in, /s", ">out, /s", ">peak, /m2", ">exposure, person-s", "safe"], rows


def conclusion(scenario: Scenario, trials: Sequence[Trial]) -> str:
    """`trials` are in rising order."""
    setting = f"In simulated runs of {scenario.file.seconds:,g} s without lights, on one seed"
    best = next((trial for trial in reversed(trials) if trial.safe), None)
    if (failed := next((trial for trial in trials if not trial.safe), None)) is None:
        limit = "no limit was found"
    else:
        limit = (
            f"at {failed.people_per_s:.2f} people/s, {failed.served_per_s:.2f} left, and people "
            f"spent {failed.exposure_person_s:,.0f} person-seconds above 4 /m²"
        )
    if best is None:
        return f"{setting}, no inflow was safe: {limit}."
    safe = f"{best.people_per_s:.2f} people/s ({3600 * best.people_per_s:,.0f} an hour)"
    return f"{setting}, a steady {safe} was safe, with {best.served_per_s:.2f} leaving; {limit}."


def capacity_report(scenario: Scenario, trials: Sequence[Trial], seed: int) -> str:
    rule = (
        f"An inflow is safe if exposure above 4 people/m² stays under {MOST_EXPOSURE_S:g} s a "
        f"person and, in the last third of the run, {LEAST_THROUGH:.0%} as many leave as come. "
        "If under 100 come in that time, the square root of their number may be missing. "
        "Nothing above an unsafe inflow counts as safe."
    )
    crushed = [one for one in trials if one.exposure_person_s >= NO_EXPOSURE_PERSON_S]
    shown = [*[one for one in trials if one.safe][-1:], *crushed[:1], trials[-1]]
    maps = {f"{one.people_per_s:.2f} people/s": one.danger for one in shown if one.danger}
    facts = ["There were no lights, and barricades stayed open.", assumptions.seeds([seed])]
    return page.page(
        f"crowdlight: the capacity of {scenario.file.scenario}",
        [
            page.conclusion(conclusion(scenario, trials)),
            page.paragraph(scenario.file.about),
            page.section(
                "The inflows tried", page.paragraph(rule), page.table(*trial_table(trials))
            ),
            danger.section(scenario, maps, 4, list(maps)) if maps else "",
            assumptions.section(scenario, facts),
        ],
    )
