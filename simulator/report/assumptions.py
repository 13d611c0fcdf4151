"""What a report's figures rest on, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simulator.report import page
from simulator.scenario.behaviour import Behaviour, Crowd
from simulator.scenario.scenario import Scenario

SENSING = {
    "truth": "Nodes were given the true readings, which no camera delivers.",
    "camera": "Nodes saw only rendered frames, through the model and the view checks.",
}


def more_to_come(scenario: Scenario) -> bool:
    """Whether people are still due when the run ends."""
    demands = [one.demand for one in scenario.file.entrances if one.demand]
    return any(one.delayed(-scenario.file.seconds).first_s is not None for one in demands)


def crowd_name(scenario: Scenario) -> str:
    """The preset, and the figures that differ from it."""
    behaviour = scenario.file.behaviour
    own = _own_figures(behaviour.preset, dict(behaviour))
    figures = ", ".join(f"{key} = {_shown(value)}" for key, value in own.items())
    return f"{behaviour.preset}" + (f", but with {figures}" if own else "")


def crowd_words(summary: Mapping[str, Any]) -> str:
    """For a sentence, from a summary's `crowd` and `behaviour`."""
    is_own = _own_figures(summary["crowd"], summary["behaviour"])
    return "the scenario's own crowd" if is_own else f"the {summary['crowd']} crowd"


def _own_figures(preset: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    usual = dict(Behaviour(preset=Crowd(preset)))
    return {key: value for key, value in figures.items() if value != usual[key]}


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


def obeying(shares: Sequence[float]) -> str:
    return f"{', '.join(f'{100 * share:g}' for share in shares)} % obey the lights at first."


def seeds(numbers: Sequence[int]) -> str:
    if len(numbers) > 1:
        return (
            f"Figures are means over seeds {numbers[0]} to {numbers[-1]}, with 95 % confidence "
            "intervals. Those cover chance alone, and not a wrong assumption."
        )
    return f"There is one seed, {numbers[0]}. Another gives other figures."


def _people(scenario: Scenario) -> str:
    people = scenario.file.population
    heads = np.array(people.group_sizes) * np.arange(1, len(people.group_sizes) + 1)
    shares = {
        "walk in groups": (1 - people.chains) * (1 - heads[0] / heads.sum()),
        "walk in chains": people.chains,
        "overtake": (1 - people.chains) * people.overtakers,
    }
    habits = [f"{100 * share:.0f} % {habit}" for habit, share in shares.items() if share]
    return (
        f"People walk at {people.speed_m_s[0]:g} m/s when free, and are "
        f"{2 * people.radius_m[0]:g} m wide" + (f"; about {', '.join(habits)}." if habits else ".")
    )


def section(scenario: Scenario, facts: Sequence[str]) -> str:
    """`facts` are sentences on the runs themselves."""
    behaviour = scenario.file.behaviour
    own = _own_figures(behaviour.preset, dict(behaviour))
    rows = [
        [
            field.description or key,
            _shown(getattr(behaviour, key)),
            "the scenario" if key in own else behaviour.preset,
            key,
        ]
        for key, field in type(behaviour).model_fields.items()
        if key != "preset"
    ]
    crowd = (
        f"The crowd is {crowd_name(scenario)}. Nobody has measured how pilgrims take such lights, "
        "so every figure in the table is assumed."
    )
    return page.section(
        "What was assumed",
        page.bullets([crowd, *facts, _people(scenario)]),
        page.table(["at the lights", "value", "from", "key in [behaviour]"], rows),
    )
