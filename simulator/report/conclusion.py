"""One sentence on what runs showed: the danger, what lights did to it, and what that cost."""

from dataclasses import dataclass

from edge.crowd.signs import TURBULENT_PRESSURE
from edge.crowd.states import Alarm
from simulator.report.assumptions import crowd_words
from simulator.report.estimates import EXPOSURES, NO_EXPOSURE_PERSON_S, Summaries, estimate, mean

LEAST_SHARE = 0.05
"""Of a figure. A smaller change is not worth acting on, however sure it is."""
LEAST_SHARE_IN_ONE_RUN = 0.25
"""One run has no measure of chance, and seeds often differ by a tenth or two."""


@dataclass(frozen=True)
class _Change:
    before: float
    after: float
    margin: float | None
    """Of their difference, at 95 %. A seed brings the same people, so runs are taken in pairs."""

    @classmethod
    def of(cls, key: str, without: Summaries, runs: Summaries) -> "_Change":
        steps = [b[key] - a[key] for a, b in zip(without, runs, strict=True)]
        return cls(mean(without, key), mean(runs, key), estimate(steps)[1])

    def is_large(self, least: float) -> bool:
        share = LEAST_SHARE_IN_ONE_RUN if self.margin is None else LEAST_SHARE
        return abs(self.after - self.before) >= max(least, share * self.before)

    @property
    def is_sure(self) -> bool:
        return abs(self.after - self.before) > (self.margin or 0)


def judged_density(*groups: Summaries) -> int:
    """5 people/m², since calm queues reach 4; but 4 where no run has much above 5."""
    crushed = any(mean(runs, EXPOSURES[5]) >= NO_EXPOSURE_PERSON_S for runs in groups if runs)
    return 5 if crushed else 4


def conclusion(runs: Summaries, without: Summaries = (), *, more_to_come: bool = False) -> str:
    """`without` are the same seeds without lights. `more_to_come` if demand outlasts the runs."""
    if not any(run["arrived"] for run in runs):
        return (
            f"Nobody came in the {runs[0]['seconds']:,g} s that were simulated, "
            "so nothing can be concluded."
        )
    if without:
        danger, cost = _effect(without, runs), _cost_beside(without, runs)
    else:
        danger, cost = _danger(runs), _cost(runs)
    early = ", with more still to come" if more_to_come else ""
    return f"{_setting(runs, paired=bool(without))}, {danger}; {cost}{early}."


def _setting(runs: Summaries, *, paired: bool) -> str:
    first, each = runs[0], " of each" if paired else ""
    count = f"Over {len(runs)} simulated runs" if len(runs) > 1 else "In one simulated run"
    if first["control"] == "none":
        return f"{count} without lights"
    crowd = f"{crowd_words(first)} and {100 * first['compliance']:g} % obeying"
    if paired:
        return f"{count}{each}, with {crowd}"
    return f"{count} with {_lights(runs)}, {crowd}"


def _lights(runs: Summaries) -> str:
    return f"lights ({runs[0]['control']}){' and arrows' if runs[0].get('arrows') else ''}"


def _count(value: float) -> str:
    """A mean of a few people must not pass for none."""
    return f"{value:.1g}" if 0 < value < 1 else f"{value:,.0f}"


def _turbulent(runs: Summaries) -> int:
    return sum(Alarm.TURBULENCE.value in run["first_warnings_s"] for run in runs)


def _peak(runs: Summaries) -> str:
    return f"{max(run['peak_local_density'] for run in runs):.1f}"


def _danger(runs: Summaries) -> str:
    density = judged_density(runs)
    if exposure := mean(runs, EXPOSURES[density]):
        spent = f"people spent {_count(exposure)} person-seconds above {density} people/m²"
    else:
        spent = f"nobody stood above {density} people/m²"
    turbulence = " and turbulence" if _turbulent(runs) else ""
    return f"{spent}, with a peak of {_peak(runs)} /m²{turbulence}"


def _effect(without: Summaries, runs: Summaries) -> str:
    density, lights = judged_density(without, runs), _lights(runs)
    change = _Change.of(EXPOSURES[density], without, runs)
    before, after, helped = change.before, change.after, False
    time = f"the time spent above {density} people/m²"
    both = f"({_count(before)} person-seconds without them, {_count(after)} with them)"
    if max(before, after) < NO_EXPOSURE_PERSON_S:
        said = (
            f"{lights} had no crush to prevent in {runs[0]['seconds']:,g} s (the highest "
            f"density was {_peak(without)} people/m² without them, {_peak(runs)} with them)"
        )
    elif not change.is_large(NO_EXPOSURE_PERSON_S):
        said = (
            f"{lights} made {'no' if before == after else 'no clear'} difference to {time} {both}"
        )
    elif not change.is_sure:
        said = f"{lights} changed {time} by no more than chance may {both}"
    elif after > before:
        said = f"{lights} did harm: they raised {time} {both}"
    else:
        cut, helped = 100 * (1 - after / before), True
        share = "over 99" if 99 < cut < 100 else f"{cut:.0f}"
        said = f"{lights} cut {time} by {share} % {both}"
    if harms := _harms(without, runs, density):
        said += f", {'and' if after > before and not helped else 'but'} {' and '.join(harms)}"
    return said


def _harms(without: Summaries, runs: Summaries, judged: int) -> list[str]:
    """What else got worse. The benefit of any doubt goes to caution, so none needs to be sure."""
    harms = []
    for density, key in EXPOSURES.items():
        change = _Change.of(key, without, runs)
        worse = change.after > change.before and change.is_large(NO_EXPOSURE_PERSON_S)
        if worse and density != judged:
            span = f"from {_count(change.before)} to {_count(change.after)}"
            harms.append(f"the time above {density} /m² rose {span}")
    pressure = _Change.of("peak_pressure", without, runs)
    higher = pressure.after > max(pressure.before, TURBULENT_PRESSURE)
    if higher and pressure.is_large(TURBULENT_PRESSURE / 4):
        harms.append(f"peak pressure rose from {pressure.before:.3f} to {pressure.after:.3f} /s²")
    if new := sum(_turbulent([b]) > _turbulent([a]) for a, b in zip(without, runs, strict=True)):
        harms.append("turbulence set in" + (f" in {new} of the runs" if len(runs) > 1 else ""))
    return harms


def _unserved(runs: Summaries) -> float:
    return mean(runs, "arrived") - mean(runs, "served")


def _last_s(runs: Summaries) -> str:
    return f"{mean([run for run in runs if run['arrived']], 'all_served_s'):,.0f} s"


def _ending(runs: Summaries) -> str:
    arrived = _count(mean(runs, "arrived"))
    if left := _unserved(runs):
        return f"{_count(left)} of {arrived} were not through when the run ended"
    return f"the last of {arrived} got through at {_last_s(runs)}"


def _wait(runs: Summaries) -> str:
    return "the mean wait so far" if _unserved(runs) else "the mean wait"


def _cost(runs: Summaries) -> str:
    return f"{_wait(runs)} was {mean(runs, 'mean_wait_s'):,.0f} s, and {_ending(runs)}"


def _cost_beside(without: Summaries, runs: Summaries) -> str:
    before, after = (f"{mean(own, 'mean_wait_s'):,.0f}" for own in (without, runs))
    wait = f"stayed at {after} s" if before == after else f"went from {before} to {after} s"
    if left := _unserved(without):
        other = _count(left) if _unserved(runs) else f"{_count(left)} did not get through"
    else:
        other = "none" if _unserved(runs) else _last_s(without)
    return f"{_wait([*without, *runs])} {wait}, and {_ending(runs)} ({other} without lights)"


def for_terminal(sentence: str) -> str:
    """Some terminals show only ASCII."""
    return sentence.replace("²", "2")
