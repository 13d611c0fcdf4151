"""The simulator's speed against JuPedSim's, in one run, and how it scales."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import shapely

from simulator.crowd.world import World
from simulator.scenario.scenario import load_scenario
from simulator.studies.workers import cores
from tests.benchmarks.figures import figure

PEERS = {
    "CollisionFreeSpeedModel": 0.1,
    "CollisionFreeSpeedModelV2": 0.1,
    "AnticipationVelocityModel": 0.1,
}
"""With the longest step at which each is stable here. Its force models need ten times the steps."""


def corridor(people):
    """The built-in one, stretched to keep the density."""
    scenario, stretch = load_scenario("corridor"), people / 10_000

    def longer(shape):
        return shapely.affinity.scale(shape, stretch, 1, origin=(0, 0))

    file = scenario.file
    (place,), (entrance,) = file.places, file.entrances
    return scenario.but(
        map=file.map.model_copy(update={"walkable": tuple(map(longer, file.map.walkable))}),
        places=(place.model_copy(update={"shape": longer(place.shape)}),),
        entrances=(
            entrance.model_copy(update={"shape": longer(entrance.shape), "people": people}),
        ),
    )


def _rate(advance, step_s, people, seconds):
    """Person-seconds a second, after a start that is not timed."""
    for _ in range(round(2 / step_s)):
        advance()
    start = time.perf_counter()
    for _ in range(round(seconds / step_s)):
        advance()
    return people * seconds / (time.perf_counter() - start)


def ours(people, threads):
    world = World(corridor(people), 0, threads=threads)
    rate = _rate(world.advance, 0.2, people, 30)
    assert len(world.inside) == people
    return rate, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def theirs(name, step_s):
    import jupedsim

    scenario = corridor(10_000)
    peer = jupedsim.Simulation(model=getattr(jupedsim, name)(), geometry=scenario.floor, dt=step_s)
    stage = peer.add_exit_stage(scenario.file.places[0].shape)
    way = {"stage_id": stage, "journey_id": peer.add_journey(jupedsim.JourneyDescription([stage]))}
    agent = getattr(jupedsim, f"{name}AgentParameters")
    for one in World(scenario, 0).people:
        body = {"radius": one["radius_m"] - 1e-3, "desired_speed": one["speed_m_s"]}
        peer.add_agent(agent(position=(one["x"], one["y"]), **body, **way))
    return _rate(peer.iterate, step_s, 10_000, 10)


def speed():
    def alone(people, threads):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            return fresh.submit(ours, people, threads).result()

    alone(10_000, 1)  # compiles
    sizes = {people: alone(people, cores()) for people in (10_000, 55_000, 100_000)}
    figure("person-s/s, one thread", alone(10_000, 1)[0], form=",.0f")
    figure(f"person-s/s, {cores()} threads", sizes[10_000][0], form=",.0f")
    peers = {name: theirs(name, step_s) for name, step_s in PEERS.items()}
    for name, rate in peers.items():
        figure(f"JuPedSim's {name}", rate, form=",.0f")
    figure("against JuPedSim's fastest", sizes[10_000][0] / max(peers.values()), ">=", 20)
    figure("55,000 people, times real time", sizes[55_000][0] / 55_000, ">", 1)
    figure("55,000 people, GB", sizes[55_000][1], "<", 1)
    figure(
        "time of 100,000 people against 10,000", 10 * sizes[10_000][0] / sizes[100_000][0], "<=", 12
    )
