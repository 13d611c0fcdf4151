"""`crowdlight schema`."""

import json
from typing import Annotated

import typer
from pydantic import BaseModel

from edge.errors import CrowdlightError
from edge.files.toml import suggestion
from edge.link.messages import KINDS
from edge.site.settings import Site

MODELS: dict[str, type[BaseModel]] = {"site": Site, **KINDS}


def schema(name: Annotated[str, typer.Argument(help=f"One of {', '.join(MODELS)}.")]) -> None:
    """Print the JSON Schema of the site file, or of a kind of message."""
    if name not in MODELS:
        raise CrowdlightError(f"there is no schema {name[:40]!r}; {suggestion(name, list(MODELS))}")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps({**dialect, **MODELS[name].model_json_schema()}, indent=2))
