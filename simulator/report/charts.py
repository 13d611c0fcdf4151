"""Charts of one or more runs of a scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure

from edge.arrays import Floats
from edge.crowd import signs
from edge.crowd.reading import Reading
from simulator.loop.record import RunRecord
from simulator.report import colours
from simulator.scenario.scenario import Scenario

MOST_ZONES = 12
Runs = Mapping[str, RunRecord]


def grid(rows: int, columns: int, height_in: float, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10.5, height_in), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for one in axes.flat:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def series(readings: Sequence[Reading], name: str) -> Floats:
    return np.array([getattr(reading, name) for reading in readings], float)


def zone_densities(scenario: Scenario, runs: Runs) -> Figure:
    peaks = {z.id: max(run.peak_density(z.id) for run in runs.values()) for z in scenario.zones}
    densest = sorted(peaks, key=lambda zone: -peaks[zone])[:MOST_ZONES]
    zones = [zone for zone in scenario.zones if zone.id in densest]
    figure, axes = grid(len(zones), len(runs), 0.9 + 1.25 * len(zones), sharex=True, sharey=True)
    for column, (name, record) in enumerate(runs.items()):
        axes[0, column].set_title(name)
        axes[-1, column].set_xlabel("seconds")
        for one, zone in zip(axes[:, column], zones, strict=True):
            times_s, truth = record.times_s, record.truth[zone.id]
            one.plot(times_s, series(truth, "peak_density"), "#d0202a", lw=1, label="local peak")
            one.plot(times_s, series(truth, "density"), "#1d2329", lw=1.4, label="mean")
            if record.sensed and record.summary["sensing"] == "camera":
                sensed = series(record.sensed[zone.id], "density")
                one.plot(times_s, sensed, "#2a8fd6", lw=1, label="mean, as the node saw it")
            one.axhline(signs.DENSE, color="#9aa1a8", lw=0.7, ls=":")
            signals = [n for n, signal in enumerate(scenario.heads) if signal.guards == zone.id]
            if signals and record.aspects:
                strip = [[to_rgb(colours.LAMPS[shown[signals[0]]]) for shown in record.aspects]]
                extent = (0, times_s[-1] + 1, -0.8, -0.1)
                one.imshow(strip, extent=extent, aspect="auto", interpolation="nearest")
            one.set(
                ylim=(-0.8, max(8.5, *peaks.values())),
                ylabel=f"{zone.id}\npeople/m²" if column == 0 else "",
            )
    axes[0, -1].legend(fontsize=8, frameon=False, ncols=3)
    return figure


def entering_and_leaving(runs: Runs) -> Figure:
    figure, axes = grid(1, len(runs), 3.2, sharex=True, sharey=True)
    for one, (name, record) in zip(axes[0], runs.items(), strict=True):
        one.plot(record.times_s, record.entered, "#2a8fd6", label="have entered")
        one.plot(record.times_s, record.served, "#1d2329", label="have left")
        one.fill_between(record.times_s, record.entered, record.served, alpha=0.12)
        one.set(title=name, xlabel="seconds", ylabel="people")
    axes[0, 0].legend(frameon=False)
    return figure


def helbing_plots(record: RunRecord) -> Figure:
    """Speed and flow against density, and flow and pressure over time in the most pressed zone."""
    zone, (peak, peak_s) = record.most_pressed_zone(), record.peak_pressure()
    readings = record.truth[zone]
    figure, ((by_speed, by_flow), (flow, pressure)) = grid(2, 2, 6)
    for every in record.truth.values():
        density = series(every, "density")
        by_speed.plot(density, series(every, "speed"), ".", ms=2, color="#3d5a98")
        by_flow.plot(density, series(every, "flow"), ".", ms=2, color="#3d5a98")
    for one, label in ((by_speed, "speed, m/s"), (by_flow, "flow, /m/s")):
        one.update_datalim([(0, 0), (1, 1)])
        one.set(xlabel="people/m², all zones", ylabel=label)
    dense = series(readings, "peak_density") >= signs.DENSE
    for one, name, label, limit in (
        (flow, "flow", "flow, /m/s", signs.STOP_AND_GO_FLOW),
        (pressure, "pressure", "crowd pressure, /s²", signs.TURBULENT_PRESSURE),
    ):
        values = series(readings, name)
        one.plot(record.times_s, values, color="#c3c9cf", lw=1, label="not dense")
        one.plot(record.times_s, np.where(dense, values, np.nan), "#d0202a", lw=1, label="dense")
        one.update_datalim([(0, 0)])
        one.axhline(limit, color="#1d2329", lw=0.8, ls=":", label="Helbing's limit")
        one.set(xlabel=f"seconds, in {zone}", ylabel=label)
    if peak_s is not None:
        pressure.plot(peak_s, peak, "o", mfc="none", color="#1d2329", label="the peak")
        pressure.legend(handles=pressure.lines[-1:], frameon=False, fontsize=8)
    pressure.set_ylim(0, max(0.06, 1.3 * peak))
    flow.legend(frameon=False, fontsize=8)
    return figure


def worst_moment(scenario: Scenario, runs: Runs) -> Figure:
    """All runs, at the moment when the first gathers exposure fastest."""
    first = next(iter(runs.values()))
    time_s = first.times_s[int(np.argmax(np.diff(first.exposure_person_s, prepend=0)))]
    left, bottom, right, top = scenario.floor.bounds
    height_in = min(5.0, 9.3 * (top - bottom) / (right - left)) + 0.3
    figure, axes = grid(len(runs), 1, len(runs) * height_in)
    heat = ScalarMappable(Normalize(0, colours.HOTTEST), colours.HEAT)
    for one, (name, record) in zip(axes[:, 0], runs.items(), strict=True):
        shot = min(record.snapshots, key=lambda shot: abs(shot.time_s - time_s))
        for ring in shapely.get_parts(scenario.floor.boundary):
            one.plot(*ring.xy, color="#56606a", lw=1)
        one.scatter(*shot.position.T, c=heat.to_rgba(shot.density), s=8, lw=0)
        aspects = record.aspects[round(shot.time_s)] if record.aspects else []
        for signal, aspect in zip(scenario.heads, aspects, strict=False):
            one.plot(signal.line[::2], signal.line[1::2], color=colours.LAMPS[aspect], lw=3.5)
        one.set_title(f"{name}, at {shot.time_s:.0f} s (simulated)", loc="left")
        one.set(aspect="equal", xlim=(left - 1, right + 1), ylim=(bottom - 1, top + 1))
        one.set_axis_off()
    figure.colorbar(heat, ax=axes, label="local density, people/m²", shrink=0.7, pad=0.01)
    return figure
