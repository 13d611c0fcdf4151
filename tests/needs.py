"""What some tests need from outside. Without it they skip, or fail when CI=true."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("CROWDLIGHT_DATA", ROOT.parent / "shared" / "data"))


def _missing(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def program(name):
    return shutil.which(name) or _missing(f"{name} is not on the PATH")


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        _missing(f"{name} is not installed")


def data():
    if not (DATA / "shanghaitech").is_dir():
        _missing(f"no crowd data in {DATA}; set CROWDLIGHT_DATA")
    return DATA
