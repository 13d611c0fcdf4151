"""The report on one run of a scenario, or on several side by side."""

from collections.abc import Sequence

from edge.crowd.states import Alarm
from simulator.loop.record import RunRecord
from simulator.report import assumptions, charts, danger, page
from simulator.report.charts import Runs
from simulator.report.conclusion import conclusion, judged_density
from simulator.report.estimates import FIGURES as FIGURES
from simulator.report.estimates import figure_sections, figure_table
from simulator.report.film import film
from simulator.scenario.scenario import Scenario

_EARLY = (Alarm.CROWDED_SOON, Alarm.STOP_AND_GO, Alarm.CRITICAL_DENSITY, Alarm.TURBULENCE)


def summary_table(runs: Runs) -> tuple[list[str], list[list[str]]]:
    return figure_table({name: [record.summary] for name, record in runs.items()})


def _unlit(runs: Runs) -> list[str]:
    return [name for name, record in runs.items() if record.summary["control"] == "none"]


def runs_conclusion(scenario: Scenario, runs: Runs) -> str:
    """Of the last run with lights, beside the first without them, if there are both."""
    unlit = _unlit(runs)
    lit = [record.summary for name, record in runs.items() if name not in unlit][-1:]
    without = [runs[name].summary for name in unlit[:1]]
    pair = (lit, without) if lit else (without, [])
    return conclusion(*pair, more_to_come=assumptions.more_to_come(scenario))


def _facts(runs: Runs) -> list[str]:
    summaries = [record.summary for record in runs.values()]
    facts = []
    for lit in (summary for summary in summaries if summary["control"] != "none"):
        facts += [assumptions.obeying([lit["compliance"]]), assumptions.SENSING[lit["sensing"]]]
    facts = facts or ["There were no lights, so nothing here says what they would change."]
    facts += [assumptions.seeds([summary["seed"]]) for summary in summaries]
    return list(dict.fromkeys(facts))


def _warnings(name: str, record: RunRecord) -> list[str]:
    (pressure, peak_s), zone = record.peak_pressure(), record.most_pressed_zone()
    caption = f"{name}: the plots of Helbing, Johansson and Al-Abideen (2007), for {zone}."
    caption += " Only the red stretches count: pressure is harmless where people have room."
    plots = page.chart(charts.helbing_plots(record), caption)
    if peak_s is None:
        return [page.paragraph(f"{name}: no zone became dense. The densest was {zone}."), plots]
    rows = [
        [code, where, f"{first_s:.0f}", round(peak_s - first_s)]
        for code, (first_s, where) in record.first_warnings().items()
        if code in _EARLY
    ]
    peak = f"{name}: pressure peaked in {zone}, at {pressure:.3f} /s², at {peak_s:.0f} s."
    columns = ["warning", "first raised in", "at, s", "before the peak, s"]
    return [page.paragraph(peak), plots, page.table(columns, rows) if rows else ""]


def _details(scenario: Scenario, runs: Runs) -> list[str]:
    parts = [page.section("The path and its lamps", film(scenario, runs), printed=False)]
    caption = "The gap between the lines is the number of people on the map."
    flows = page.chart(charts.entering_and_leaving(runs), caption)
    parts.append(page.section("People entering and leaving", flows))
    for record in runs.values():
        if record.camera_view is not None:
            caption, view = record.camera_view
            parts.append(page.section("What a node saw", page.picture(view, caption)))
    if scenario.zones:
        caption = "The strip under each chart with lights is the signal that guards the zone."
        if len(scenario.zones) > charts.MOST_ZONES:
            caption += f" These are the densest {charts.MOST_ZONES} of {len(scenario.zones)} zones."
        densities = page.chart(charts.zone_densities(scenario, runs), caption)
        signs = (part for name, record in runs.items() for part in _warnings(name, record))
        parts += [
            page.section("Density in each zone", densities),
            page.section("Warning signs", *signs),
        ]
    return parts


def runs_report(scenario: Scenario, runs: Runs, faults: Sequence[str] = ()) -> str:
    """`faults` are sentences on those that were injected."""
    summaries = {name: [record.summary] for name, record in runs.items()}
    maps = {name: record.danger for name, record in runs.items() if record.danger is not None}
    density = judged_density(*summaries.values())
    parts = [
        page.conclusion(runs_conclusion(scenario, runs)),
        page.paragraph(" ".join([scenario.file.about, *faults])),
        *figure_sections(summaries),
        danger.section(scenario, maps, density, _unlit(runs)) if maps else "",
        assumptions.section(scenario, [*_facts(runs), *faults]),
        *_details(scenario, runs),
    ]
    return page.page(f"crowdlight: {scenario.file.scenario}", parts)
