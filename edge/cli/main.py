"""Gathers the commands of `crowdlight`."""

from edge import terminal
from edge.cli import (
    adapt,
    analyze,
    calibrate,
    check,
    doctor,
    evaluate,
    lamps,
    monitor,
    node,
    override,
    provision,
    schema,
    setup,
    train,
)

app = terminal.application("Crowd-safety lights: count the people in a zone, and signal upstream.")
for command in (
    node.node,
    setup.setup,
    check.check,
    analyze.analyze,
    calibrate.calibrate,
    adapt.adapt,
    provision.provision,
    doctor.doctor,
    lamps.lamp_test,
    lamps.lamps_off,
    monitor.monitor,
    monitor.add_user,
    override.override,
    schema.schema,
    train.train,
    evaluate.evaluate,
):
    app.command()(command)


def main() -> None:
    terminal.run(app)
