"""How long `make demo` takes, once Numba has compiled."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from edge.sensing.model import Model
from simulator.studies.workers import cores
from tests.benchmarks.figures import figure, timed


def _demo(out, *options):
    """Its wall and processor seconds, with the threads and the cached bytecode that a user has."""
    usual = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    usual.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "simulator", "demo", "--out", out, *options]
    started_s, used_s = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, env=usual, check=True, stdout=subprocess.DEVNULL)
    used_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used_s
    return time.perf_counter() - started_s, used_s


def demo():
    with tempfile.TemporaryDirectory() as out:
        _demo(out, "--seconds", "3")
        wall_s, used_s = _demo(out)
        summaries = json.loads((Path(out) / "summary.json").read_text())
    figure(f"the demo on {cores()} cores, s", wall_s, "<=", 120, ".0f")
    figure("processor time, s", used_s, form=".0f")
    model, frame = Model(threads=1), np.zeros((240, 544, 3), np.uint8)
    took_s = timed({"model": lambda: model.density_map(frame)})["model"]
    figure("the model on one of its frames, ms", 1000 * took_s, form=".0f")
    for key in ("exposure_person_s", "exposure_above_5_person_s", "served", "mean_wait_s"):
        for name, summary in summaries.items():
            figure(f"{key}, {name}", summary[key], form=",.0f")
