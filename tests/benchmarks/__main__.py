"""`python -m tests.benchmarks [NAME...]` prints each figure beside its target."""

import importlib
import sys

from tests.benchmarks.figures import missed

BENCHMARKS = {
    "counting": "model",
    "states": "model",
    "int8": "model",
    "grounds": "robustness",
    "pilgrims": "robustness",
    "casts": "robustness",
    "spoiled": "sensing",
    "floor": "floor",
    "motion": "motion",
    "crossings": "crossings",
    "doubts": "crossings",
    "cost": "cost",
    "walking": "scenes",
    "prediction": "scenes",
    "mina": "scenes",
    "kumbh": "scenes",
    "funfair": "scenes",
    "mataf": "scenes",
    "speed": "speed",
    "demo": "demo",
    "planned_orderly": "sites",
    "planned_restless": "sites",
    "unplanned": "sites",
    "obedience": "sites",
    "processions": "sites",
    "ring": "sites",
    "calm": "control",
    "waves": "waves",
    "least_flow": "waves",
    "faults": "control",
    "fork": "fork",
    "other_forks": "fork",
    "ring_upsets": "ring",
    "ring_overload": "ring",
    "ring_greens": "ring",
    "plan": "plan",
    "drawings": "plan",
    "peer": "peer",
    "freezes": "cameras",
    "lateness": "cameras",
    "lens": "cameras",
    "camera_memory": "cameras",
    "four_cameras": "several_cameras",
    "campaign": "field",
    "sequences": "field",
    "relay": "field",
    "memory": "field",
    "zones": "field",
    "hil": "field",
    "room": "monitor",
    "chart": "monitor",
    "signs": "signs",
    "sectors": "sectors",
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"choose from {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, flush=True)
        getattr(importlib.import_module(f"tests.benchmarks.{BENCHMARKS[name]}"), name)()
    sys.exit(f"{len(missed)} target(s) missed" if missed else 0)
