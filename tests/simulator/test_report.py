"""The map, the assumptions and the plots of a run's report."""

from html import escape

import numpy as np
import pytest
import shapely

from edge.crowd.reading import Reading
from edge.crowd.states import State
from simulator.loop.danger import DangerMap, mean_of
from simulator.loop.mapped_run import mapped_run
from simulator.loop.record import RunRecord
from simulator.loop.run import Control, Settings
from simulator.report import assumptions, charts, danger
from simulator.report.danger_map import HEAT, WIDTH_IN, danger_figure
from simulator.report.labels import placed_labels
from simulator.report.runs import runs_report
from simulator.scenario.behaviour import Behaviour
from simulator.scenario.scenario import load_scenario
from simulator.studies.capacity import at_steady_inflow
from tests.browser import browser_page


@pytest.fixture(scope="module")
def jamarat():
    return load_scenario("jamarat")


@pytest.fixture(scope="module")
def crush(jamarat):
    scenario = at_steady_inflow(jamarat.but(seconds=110), 16)
    return scenario, mapped_run(scenario, Settings(Control.NONE, film=True))


def spots(person_s):
    made = DangerMap()
    made.exposed[4] = person_s
    return made


def test_the_map_adds_up_to_the_exposure_inside_and_outside_the_zones(crush):
    record = crush[1]
    mapped, exposure = record.danger, record.summary["exposure_person_s"]
    assert exposure > 500 and mapped.total(4) == pytest.approx(exposure, rel=0.06)
    forecourt = sum(time_s for (x, _), time_s in mapped.exposed[4].items() if x < 0)
    assert mapped.by_zone[4][None] == forecourt > 0
    assert (
        sum(mapped.by_zone[4].values())
        == mapped.total(4)
        == 2 * mean_of([mapped, DangerMap()]).total(4)
    )
    assert sum(mapped.waited.values()) > 0


def test_compared_runs_share_a_colour_scale_and_the_ruler_is_true(jamarat):
    maps = {"a": spots({(5, 0): 1000}), "b": spots({(5, 0): 10})}
    a, b, _, ruler = danger_figure(jamarat, maps, 4).axes
    for axes, share in ((a, 1.0), (b, 1 / 3)):
        colours = axes.images[0].get_array()
        assert np.allclose(colours[colours[..., 3] > 0], [HEAT(share)], atol=0.02)
        assert colours[13, 29, 3] == 1 and axes.images[0].get_extent()[::2] == [-24, -13]
    metre = np.ptp(a.transData.transform([(0, 0), (1, 1)]), axis=0)
    assert metre == pytest.approx([np.ptp(ruler.transData.transform([(0, 0), (1, 0)])[:, 0])] * 2)


@pytest.mark.parametrize("size", [(1900, 900), (6, 3000), (3000, 6)])
def test_one_bad_spot_shows_on_a_very_large_map(jamarat, size):
    floor = (*jamarat.file.map.walkable, shapely.box(70, 0, 70 + size[0], size[1]))
    large = jamarat.but(map=jamarat.file.map.model_copy(update={"walkable": floor}))
    maps = {"a": spots({(30, 0): 500}), "b": DangerMap()}
    figure = danger_figure(large, maps, 4)
    assert np.count_nonzero(figure.axes[0].images[0].get_array()[..., 3]) == 1
    assert figure.get_figheight() < 1.1 * WIDTH_IN
    assert danger.section(large, maps, 4).count("<img") == 2


def test_the_names_of_a_ring_lie_off_its_floor_and_apart():
    ring = load_scenario("mataf")
    zones = {zone.id: zone.outline for zone in ring.zones}
    labels = placed_labels(zones, ring.floor, ring.floor.buffer(20).bounds, 0.045)
    places = shapely.points([label.at for label in labels])
    assert [label.text for label in labels] == list(zones)
    assert not ring.floor.intersects(places).any()
    assert np.sort(shapely.distance(places[:, None], places))[:, 1].min() > 4


def test_the_pressure_plot_shows_the_zone_with_the_peak_and_not_the_densest():
    def readings(density, pressure):
        one = {"density": 2, "peak_density": density, "pressure": pressure}
        return [Reading(time_s, State.CROWDED, "", **one) for time_s in (0, 1)]

    truth = {"dense": readings(6, 0.01), "pressed": readings(4.2, 0.05), "thin": readings(1, 0.5)}
    record = RunRecord([0, 1], truth=truth)
    plot = charts.helbing_plots(record).axes[3]
    assert "pressed" in plot.get_xlabel() and record.most_pressed_zone() == "pressed"
    assert max(plot.lines[1].get_ydata()) == record.peak_pressure()[0] == 0.05


def test_every_figure_of_the_behaviour_is_stated_with_where_it_came_from(jamarat):
    own = Behaviour(preset="restless", sight_m=12.5)
    text = assumptions.section(jamarat.but(behaviour=own), [])
    for key, field in Behaviour.model_fields.items():
        assert key == "preset" or escape(field.description) in text
    assert "The crowd is restless, but with sight_m = 12.5." in text
    assert "<td>12.5</td><td>the scenario</td>" in text and "<td>3.5</td><td>restless</td>" in text


def test_a_run_that_ends_before_its_demand_does_says_so(jamarat):
    assert assumptions.more_to_come(jamarat.but(seconds=200))
    assert not assumptions.more_to_come(jamarat.but(seconds=300))


def test_the_page_leads_with_its_conclusion_and_fits_a_sheet_of_paper(crush, tmp_path):
    scenario, record = crush
    report = runs_report(scenario.but(about="<b>text</b>"), {"No lights": record})
    (tmp_path / "report.html").write_text(report)
    with browser_page(offline=True, viewport={"width": 680, "height": 1000}) as (page, trouble):
        page.goto((tmp_path / "report.html").as_uri())
        assert "more still to come" in page.inner_text(".conclusion")
        assert "<b>text</b>" in page.inner_text("main") and danger.OUTSIDE in page.inner_text(
            "main"
        )
        page.emulate_media(media="print")
        assert not page.is_visible("canvas")
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert not trouble
