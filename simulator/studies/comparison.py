"""Controllers side by side, over seeds and levels of obedience."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from simulator.loop.danger import DangerMap, mean_of
from simulator.loop.mapped_run import mapped_run
from simulator.loop.run import Run, Settings
from simulator.report import assumptions, danger, estimates, page
from simulator.report.charts import grid
from simulator.report.conclusion import conclusion, judged_density
from simulator.report.estimates import EXPOSURES, FIGURES
from simulator.scenario.scenario import Scenario

COMPARED = tuple(FIGURES)
CHARTED = (
    *EXPOSURES.values(),
    "peak_local_density",
    "peak_pressure",
    "served",
    "mean_wait_s",
    "longest_wait_s",
    "lamp_changes",
)

Summary = dict[str, Any]


def summary_of(job: tuple[Scenario, Settings]) -> Summary:
    return Run(*job).to_the_end().summary


def summary_and_map_of(job: tuple[Scenario, Settings]) -> tuple[Summary, DangerMap]:
    record = mapped_run(*job)
    assert record.danger is not None
    return record.summary, record.danger


@dataclass(frozen=True)
class RunGroup:
    """The runs that differ only in their seed."""

    control: str
    compliance: float | None
    """None without lights, where it makes no difference."""
    summaries: Sequence[Summary]
    danger: DangerMap | None = None
    """The mean over the runs."""

    @property
    def name(self) -> str:
        if self.compliance is None:
            return "No lights"
        return f"{self.control}, {100 * self.compliance:g} % obeying"

    def estimate(self, key: str) -> tuple[float, float | None]:
        """The mean, and half the width of its 95 % confidence interval (Student's t)."""
        return estimates.estimate([float(summary[key]) for summary in self.summaries])

    def as_fields(self) -> dict[str, Any]:
        """A time that some run never reached has no mean."""
        figures = {}
        for key in COMPARED:
            reached = all(summary[key] is not None for summary in self.summaries)
            mean, half = self.estimate(key) if reached else (None, None)
            figures[key] = {"mean": mean, "ci95": half}
        return {"control": self.control, "compliance": self.compliance, **figures}


def grouped(summaries: Sequence[Summary], maps: Sequence[DangerMap] = ()) -> list[RunGroup]:
    """`maps`, if there are any, are in the order of the summaries."""
    groups: dict[tuple[str, float | None], list[int]] = {}
    for number, summary in enumerate(summaries):
        compliance = None if summary["control"] == "none" else summary["compliance"]
        groups.setdefault((summary["control"], compliance), []).append(number)
    return [
        RunGroup(
            *key, [summaries[n] for n in own], mean_of([maps[n] for n in own]) if maps else None
        )
        for key, own in groups.items()
    ]


def _leading(scenario: Scenario, groups: Sequence[RunGroup]) -> RunGroup:
    """Chosen by the scenario's own settings, and never by how well it did."""
    controller = scenario.site and scenario.site.controller
    return min(
        groups,
        key=lambda group: (
            group.compliance is None,
            group.control != controller,
            abs((group.compliance or 0) - scenario.file.compliance),
        ),
    )


def conclusions(scenario: Scenario, groups: Sequence[RunGroup]) -> list[str]:
    """A sentence for each group with lights. The site's own controller comes first."""
    leading, early = _leading(scenario, groups), assumptions.more_to_come(scenario)
    lit = [group for group in groups if group.compliance is not None and group is not leading]
    unlit = (g.summaries for g in groups if g.compliance is None and g is not leading)
    without = next(unlit, ())
    return [conclusion(group.summaries, without, more_to_come=early) for group in (leading, *lit)]


def comparison_table(groups: Sequence[RunGroup]) -> tuple[list[str], list[list[str | None]]]:
    """The main figures, with a row for each group."""
    keys = [key for key in CHARTED if key not in (EXPOSURES[5], EXPOSURES[6])]
    rows = [
        [
            group.control,
            None if group.compliance is None else f"{group.compliance:.0%}",
            *(estimates.cell(group.summaries, key) for key in keys),
        ]
        for group in groups
    ]
    return ["control", ">obeying", *(f">{FIGURES[key][0]}" for key in keys)], rows


def _chart(groups: Sequence[RunGroup]) -> Figure:
    figure, axes = grid(3, 3, 8)
    for panel, key in zip(axes.flat, CHARTED, strict=True):
        for control in dict.fromkeys(group.control for group in groups):
            own = [group for group in groups if group.control == control]
            means, halves = zip(*(group.estimate(key) for group in own), strict=True)
            spread = [half or 0.0 for half in halves]
            if own[0].compliance is None:
                panel.axhspan(means[0] - spread[0], means[0] + spread[0], color="#dde1e5")
                panel.axhline(means[0], color="#56606a", label="no lights")
            else:
                shares = [100 * (group.compliance or 0) for group in own]
                panel.errorbar(shares, means, spread, marker="o", capsize=3, label=control)
        panel.set(title=FIGURES[key][0], xlabel="% obeying")
    axes[0, 0].legend(frameon=False)
    return figure


def comparison_report(scenario: Scenario, groups: Sequence[RunGroup]) -> str:
    leading, (first, *others) = _leading(scenario, groups), conclusions(scenario, groups)
    shares = sorted({group.compliance for group in groups if group.compliance is not None})
    facts = [assumptions.obeying(shares), assumptions.SENSING[leading.summaries[0]["sensing"]]]
    seeds = assumptions.seeds([summary["seed"] for summary in leading.summaries])
    mapped = [group for group in groups if group.compliance in (None, leading.compliance)]
    maps = {group.name: group.danger for group in mapped if group.danger is not None}
    density = judged_density(*(group.summaries for group in mapped))
    unlit = [group.name for group in groups if group.compliance is None]
    parts = [
        page.conclusion(first),
        page.bullets(others),
        page.paragraph(f"{scenario.file.about} {seeds}"),
        *estimates.figure_sections({group.name: group.summaries for group in groups}),
        danger.section(scenario, maps, density, unlit) if maps else "",
        assumptions.section(scenario, [*(facts if shares else ()), seeds]),
    ]
    if len(shares) > 1:
        chart = page.chart(_chart(groups), "Each figure against the share who obey.")
        parts.append(page.section("If fewer or more obey", chart))
    return page.page(f"crowdlight: controllers on {scenario.file.scenario}", parts)
