"""Gathers the commands of `crowdlight-sim`."""

from edge import terminal
from simulator.cli import capacity, compare, frames, hil, plan, run, validate

app = terminal.application("A crowd simulator that runs crowdlight's own nodes in the loop.")
for command in (
    run.demo,
    run.run,
    plan.plan,
    compare.compare,
    validate.validate,
    capacity.capacity,
    frames.frames,
    hil.hil,
):
    app.command()(command)
