"""The report on a plan."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from simulator.loop.record import crowd_fields
from simulator.planning.holds import Findings
from simulator.planning.parts import hangs_from, parts_of
from simulator.planning.plan import Plan, ZonePlan
from simulator.report import assumptions, page
from simulator.report.estimates import NO_EXPOSURE_PERSON_S
from simulator.report.plan_map import plan_map
from simulator.scenario.coordinates import Projection
from simulator.studies.capacity import WALKWAY_PEOPLE_PER_M_S

MOST_CLOSE_UPS = 8
LEAST_GAP_M = 1.5
"""A node bears with unseen ground that is narrower."""


def _place(shape: Any) -> str:
    x, y = (shape.centroid if shape.length and not shape.area else shape.point_on_surface()).coords[
        0
    ]
    return f"({round(x)}, {round(y)})"


def _goes_on(zone: ZonePlan) -> bool:
    """With any one camera blind."""
    return all(
        part.buffer(-LEAST_GAP_M / 2).is_empty and part.area < 0.05 * zone.placed.floor.area
        for part in zone.coverage.only_by
    )


def zone_table(plan: Plan) -> tuple[list[str], list[list[Any]]]:
    columns = ["zone", ">m2", ">cameras", ">holds", ">/m2", "set by", "if a camera is blind"]
    rows = []
    for zone in plan.zones:
        found, area_m2 = plan.findings.zones[zone.placed.id], zone.placed.floor.area
        rows.append(
            [
                zone.placed.id,
                f"{area_m2:,.0f}",
                len(zone.placed.cameras),
                f"{zone.holds:,.0f}",
                f"{zone.holds / area_m2:.2f}",
                found.basis.value if zone.holds == found.people else "the site file",
                "goes on" if _goes_on(zone) else "never green",
            ]
        )
    return columns, rows


def _peak_demand(plan: Plan) -> float:
    demands = [one.demand for one in plan.scenario.file.entrances if one.demand]
    seconds = plan.scenario.file.seconds
    times_s = np.array([0, seconds, *(t for one in demands for t, _ in one.points if t < seconds)])
    return float(
        np.sum([np.zeros(len(times_s)), *(d.rate(times_s) for d in demands)], axis=0).max()
    )


def _conclusion(plan: Plan) -> str:
    findings, file = plan.findings, plan.scenario.file
    without, metered = findings.unmetered, findings.metered
    crowd = assumptions.crowd_words(crowd_fields(plan.scenario))
    setting = (
        f"In a simulated trial at a steady {findings.people_per_s:.1f} people/s, with "
        f"{crowd} and {100 * file.compliance:g} % obeying"
    )
    if metered is None:
        return f"{setting}, no crush formed in a zone in {without.seconds} s without lights."
    last = min(without.seconds, metered.seconds)
    before, after = (
        f"{one.exposure_person_s.sum():,.0f}"
        + (f" in {one.seconds} s" if without.seconds != metered.seconds else "")
        for one in (without, metered)
    )
    return (
        f"{setting}, the person-seconds above 5 people/m2 in and beyond the zones were {before} "
        f"without lights, and {after} with each zone kept to what it holds; in {last} s, "
        f"{without.served[last - 1]:,} people got through without lights, and "
        f"{metered.served[last - 1]:,} with them."
    )


def conclusions(plan: Plan) -> list[str]:
    """The conclusion in one sentence, and then the other findings."""
    cameras = sum(len(zone.placed.cameras) for zone in plan.zones)
    counts = f"{len(plan.zones)} zone(s), {len(plan.scenario.heads)} signal(s), {cameras} camera(s)"
    said = [_conclusion(plan), f"Proposed: {counts}." if plan.is_proposal else f"{counts}."]
    if (own := plan.queues.exposure_person_s) >= NO_EXPOSURE_PERSON_S:
        said.append(
            f"Under the scenario's own demand, with the lights as planned, people still spent "
            f"{own:,} person-seconds above 5 people/m2."
        )
    for throat in plan.throats[:1]:
        said.append(
            f"The narrowest throat is {throat.width_m:.1f} m wide, at {_place(throat.line)}."
        )
    blind_m2 = sum(zone.coverage.blind.area for zone in plan.zones)
    hidden_m2 = sum(zone.coverage.behind_solids.area for zone in plan.zones)
    spots = f"{blind_m2:,.0f} m2 of blind spots" if blind_m2 else "no blind spot"
    tall = (
        f", but tall walls and obstacles would hide {hidden_m2:,.0f} m2" if hidden_m2 >= 1 else ""
    )
    said.append(f"The zones have {spots}{tall}.")
    for queue in plan.queues.unseen[:1]:
        said.append(
            f"Up to {queue.most_people:,} people will queue where no camera sees them, around "
            f"{_place(queue.ground)}, at up to {queue.peak_density:.1f} /m2."
        )
    if plan.queues.most_outside >= 10:
        said.append(f"Up to {plan.queues.most_outside:,} will wait off the map, at its entrances.")
    elif not plan.queues.unseen:
        said.append("No queue stood out of sight.")
    from_s, until_s, seconds = plan.queues.from_s, plan.queues.until_s, plan.scenario.file.seconds
    if from_s or until_s < seconds:
        said.append(
            f"Queues were looked for only from {from_s:,.0f} to {until_s:,.0f} s of the "
            f"{seconds:,.0f}, and may be longer at other times: run the plan to see."
        )
    if (tried := plan.findings.metered) is not None:
        left, before = (one.exposure_person_s.sum() for one in (tried, plan.findings.unmetered))
        if left > max(NO_EXPOSURE_PERSON_S, 0.1 * before):
            said.append(
                f"Under overload, metering left {left / before:.0%} of the crush: widen the way, "
                "lower the demand, or put a zone and a signal nearer to the hold-up."
            )
    return said


def _trials(findings: Findings) -> list[str]:
    without, metered = findings.unmetered, findings.metered
    load = f"a steady {findings.people_per_s:.1f} people/s for {without.seconds} s"
    if metered is None:
        short = " The trial ended there, at its limit of work." if without.cut_short else ""
        return [page.paragraph(f"Under {load} without lights, no crush formed in a zone.{short}")]
    last = min(without.seconds, metered.seconds)
    rows = [
        [name, one.seconds, f"{one.exposure_person_s.sum():,.0f}", f"{one.served[last - 1]:,}"]
        for name, one in (("No lights", without), ("Each zone kept to what it holds", metered))
    ]
    return [
        page.paragraph(
            f"The figures were tried under {load}, with the cascade at the signals. "
            "Time above 5 people/m² is counted from the first zone on. It is one seed, and people "
            "at the lights behave as the simulator assumes."
        ),
        page.table(["", "seconds", "person-s above 5 /m²", f"served by {last} s"], rows),
    ]


def _throats(plan: Plan) -> list[str]:
    rows = [
        [_place(one.line), f"{one.width_m:.1f}", f"{one.width_m * WALKWAY_PEOPLE_PER_M_S:.1f}"]
        for one in plan.throats
    ]
    if not rows:
        return [page.paragraph("No way runs between two walls.")]
    return [
        page.paragraph(
            "The narrowest point of each way, and what the vfdb report's walkway formula lets it "
            f"carry in comfort. The whole site's demand peaks at {_peak_demand(plan):.1f} people/s."
        ),
        page.table(["at", "clear width, m", "people/s"], rows),
    ]


def _queues(plan: Plan) -> list[str]:
    queues = plan.queues
    rows = [
        [
            *(f"Q{number}", _place(one.ground), f"{one.ground.area:,.0f}", f"{one.most_people:,}"),
            *(f"{one.at_s:.0f}", f"{one.peak_density:.1f}"),
        ]
        for number, one in enumerate(queues.unseen, 1)
    ]
    columns = ["queue", "around", "m²", "most people", "at, s", "peak, /m²"]
    advice = "Nothing will warn of a crush in these: give each a zone, or stewards." if rows else ""
    return [
        page.paragraph(
            f"From the scenario's own demand between {queues.from_s:.0f} and {queues.until_s:.0f} "
            f"s of its {plan.scenario.file.seconds:.0f}, with each zone kept to what it holds. "
            + (advice or "No queue stood out of sight.")
        ),
        page.table(columns, rows) if rows else "",
    ]


def _cameras(plan: Plan, frame: Projection) -> list[str]:
    columns = ["camera", "x, m", "y, m", "up, m", "heading, °", "down, °", "lens, °", "picture"]
    columns += ["hangs from", "sees, m²", "alone, m²"]
    columns += ["longitude, latitude"] if frame.origin_deg else []
    rows = [
        [
            f"{zone.placed.id}/{one.id}",
            *(f"{figure:z.1f}" for figure in (*one.at, one.height_m)),
            *(f"{angle:.0f}" for angle in (one.heading_deg, one.tilt_deg, one.view_deg)),
            *(f"{one.size[0]} x {one.size[1]}", hangs_from(one, plan)),
            *(f"{seen.area:.0f}", f"{alone.area:.0f}"),
            *(["{:.7f}, {:.7f}".format(*frame.degrees(one.at))] if frame.origin_deg else []),
        ]
        for zone in plan.zones
        for one, seen, alone in zip(
            zone.placed.cameras, zone.coverage.seen, zone.coverage.only_by, strict=True
        )
    ]
    several = [zone for zone in plan.zones if len(zone.placed.cameras) > 1][:MOST_CLOSE_UPS]
    x, y = frame.origin_m
    return [
        page.paragraph(
            "Headings are anticlockwise from the x axis. A zone shows no green while the ground "
            "that a blind camera alone saw is unknown; --spare has all ground seen twice. The "
            "calibrations in the site file are the map's: measure each camera once it is up."
            + (
                f" Add {x:.0f} to x and {y:.0f} to y for the drawing's metres."
                if math.hypot(x, y)
                else ""
            )
        ),
        page.table(columns, rows),
        *(
            page.chart(plan_map(plan, zone), f"The cameras of {zone.placed.id}.")
            for zone in several
        ),
    ]


def _blind_spots(plan: Plan) -> list[str]:
    rows = [
        [zone.placed.id, _place(part), f"{part.area:.1f}", why]
        for zone in plan.zones
        for shape, why in (
            (zone.coverage.blind, "always"),
            (zone.coverage.behind_solids, "if the obstacle is tall"),
        )
        for part in sorted(shapely.get_parts(shape), key=lambda part: -part.area)[:5]
        if part.area >= 1
    ]
    zoned = shapely.union_all([zone.placed.floor for zone in plan.zones])
    return [
        page.paragraph(
            "Cameras count only within zones, which are "
            f"{zoned.area / plan.scenario.floor.area:.0%} of the floor. The map has no heights, so "
            "walls and obstacles are taken to be lower than heads. Ground behind a taller one "
            "would pass for empty: give it a camera of its own."
        ),
        page.table(["zone", "around", "m²", "hidden"], rows) if rows else "",
    ]


def plan_report(plan: Plan, frame: Projection, notes: Sequence[str]) -> str:
    file, parts = plan.scenario.file, [vars(part).values() for part in parts_of(plan)]
    caption, (first, *others) = "Darker blue is ground that several cameras see.", conclusions(plan)
    facts = [
        assumptions.obeying([file.compliance]),
        "The trials went by true counts, with no cameras, nodes or broker.",
        assumptions.seeds([plan.options.seed]),
    ]
    return page.page(
        f"crowdlight: a plan for {file.scenario}",
        [
            page.conclusion(first),
            page.paragraph(file.about),
            page.bullets([*others, *(f"Note: {note}." for note in notes)]),
            page.chart(plan_map(plan), caption),
            *(page.heading("What each zone holds"), page.table(*zone_table(plan))),
            *_trials(plan.findings),
            *(page.heading("Throats"), *_throats(plan)),
            *(page.heading("Queues that no camera sees"), *_queues(plan)),
            *(page.heading("Blind spots"), *_blind_spots(plan)),
            assumptions.section(plan.scenario, facts),
            *(page.heading("Parts"), page.table(["part", "number", ""], parts)),
            *(page.heading("Cameras"), *_cameras(plan, frame)),
        ],
    )
