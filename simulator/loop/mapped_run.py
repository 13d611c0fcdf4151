"""A run for a report, which also maps where the danger was."""

from collections.abc import Callable

from simulator.crowd.world import World
from simulator.loop.danger import DangerMapper
from simulator.loop.record import RunRecord
from simulator.loop.run import Run, Settings
from simulator.scenario.scenario import Scenario


def mapped_run(
    scenario: Scenario, settings: Settings, each_stride: Callable[[World], None] = lambda _: None
) -> RunRecord:
    run = Run(scenario, settings)
    mapper = DangerMapper(run.world)

    def follow(world: World) -> None:
        mapper.follow(world)
        each_stride(world)

    record = run.to_the_end(follow)
    record.danger = mapper.map
    return record
