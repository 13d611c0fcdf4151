"""The controllers on `mina`, with JuPedSim's collision-free model moving the crowd.

Who comes when, and how they take the lights, is ours. How they walk and queue is JuPedSim's.
"""

from statistics import fmean

import numpy as np

from simulator.crowd.cells import local_density
from simulator.crowd.navigation import way_from
from simulator.crowd.obedience import GO, STOP, heed_lights, queueing_m_s
from simulator.crowd.people import SERVED
from simulator.crowd.perception import look_around
from simulator.crowd.physics import STRIDE_S
from simulator.crowd.world import World
from simulator.jit import lean_kernel
from simulator.loop.run import Control, Run, Settings
from simulator.scenario.scenario import load_scenario
from simulator.studies.workers import in_parallel
from tests.benchmarks.figures import figure
from tests.benchmarks.scenes import SEEDS

STEP_S = 0.05
BINS_PER_UNIT = 20


@lean_kernel
def _wanted_speeds(count, people, crowd, cells, walls, ways, lights, physics, speeds, tally):
    for k in range(count):
        i = crowd.order[k]
        person = people[i]
        _, ex, ey = way_from(ways, 0, person.x, person.y)
        person.heading_x, person.heading_y = ex, ey
        order, line_m, _ = heed_lights(person, ex, ey, lights, walls, physics)
        speed = person.speed_m_s * (1.0 if order == GO else physics.slowed)
        seen = look_around(k, person, crowd.intents[k], crowd.bodies, cells, ex, ey, speed, physics)
        if order == STOP:
            speed = min(speed, max(0.0, queueing_m_s(seen[0], seen[1], line_m, physics)))
        speeds[i] = speed
        tally[int(BINS_PER_UNIT * local_density(cells, crowd.bodies, person.x, person.y))] += (
            STRIDE_S
        )


class PeerWorld(World):
    def __init__(self, scenario, seed):
        import jupedsim

        super().__init__(scenario, seed)
        self._agent = jupedsim.CollisionFreeSpeedModelAgentParameters
        model = jupedsim.CollisionFreeSpeedModel()
        self._peer = jupedsim.Simulation(model=model, geometry=scenario.floor, dt=STEP_S)
        stage = self._peer.add_exit_stage(scenario.file.places[0].shape)
        journey = self._peer.add_journey(jupedsim.JourneyDescription([stage]))
        self._way, self._rows = {"stage_id": stage, "journey_id": journey}, {}
        self.tally = np.zeros(20 * BINS_PER_UNIT)
        """Person-seconds, by local density."""

    def advance(self):
        people, crowd, speeds = self.people, self._crowd, np.zeros(len(self.people))
        surroundings = (self._cells, self._walls, self._routes.ways, self.lights, self.physics)
        _wanted_speeds(self._count, people, crowd, *surroundings, speeds, self.tally)
        for agent in self._peer.agents():
            agent.model.desired_speed = speeds[self._rows[agent.id]]
        self._peer.iterate(round(STRIDE_S / STEP_S))
        moved = np.array([(self._rows[a.id], *a.position) for a in self._peer.agents()]).reshape(
            -1, 3
        )
        rows = moved[:, 0].astype(int)
        people["status"][np.setdiff1d(self.inside, rows)] = SERVED
        for axis, now in zip("xy", moved.T[1:], strict=True):
            people[f"v{axis}"][rows], people[axis][rows] = (
                (now - people[axis][rows]) / STRIDE_S,
                now,
            )
        self.stride, self._count = self.stride + 1, 0
        self._add(rows)
        fresh = self._entrances.admit(crowd.bodies, self._cells, self.stride, self.time_s)
        for row, one in zip(fresh, people[fresh], strict=True):
            agent = self._agent(
                position=(one["x"], one["y"]), radius=one["radius_m"] - 1e-3, **self._way
            )
            self._rows[self._peer.add_agent(agent)] = row
        self._add(fresh)


def _tally(job):
    scenario = load_scenario("mina")
    world = PeerWorld(scenario, job[1])
    return world.tally, Run(scenario, Settings(job[0], seed=job[1]), world).to_the_end().summary


def peer(seeds=SEEDS):
    results = in_parallel(_tally, [(control, seed) for control in Control for seed in seeds])
    runs = {control: [next(results) for _ in seeds] for control in Control}
    tallies = {
        control: np.mean([tally for tally, _ in own], axis=0) for control, own in runs.items()
    }
    shares = np.cumsum(tallies[Control.NONE]) / tallies[Control.NONE].sum()
    limit = int(np.searchsorted(shares, 0.9))
    figure(
        "the densest tenth of person-seconds without lights begins at, /m2", limit / BINS_PER_UNIT
    )
    dense = {control: tally[limit:].sum() for control, tally in tallies.items()}
    for control, own in runs.items():
        served = fmean(summary["served"] for _, summary in own)
        others = (
            min(dense[Control.NONE], dense[Control.PAPER]) if control is Control.CASCADE else None
        )
        figure(
            f"person-seconds above it, {control} ({served:.0f} served)",
            dense[control],
            others and "<",
            others,
            ",.0f",
        )
