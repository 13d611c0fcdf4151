"""The software of a crowdlight node."""

import os

# onnxruntime reads this once, as it is imported, and would otherwise send telemetry.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.1.0"
