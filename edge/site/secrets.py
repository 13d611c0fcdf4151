"""A node's or an operator's login. It is kept out of the site file, which everyone has."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr

from edge.errors import CrowdlightError
from edge.files.toml import Table, read_toml
from edge.site.values import File, Text, Whole

FORMAT = 1
BESIDE_THE_SITE = "secrets.toml"


class Secrets(Table):
    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    username: Text
    password: SecretStr
    ca_file: File | None = None
    """With it, the connection uses TLS and trusts only brokers that this authority has signed."""


def load_secrets(path: Path | None, site: Path) -> Secrets | None:
    """From `path`, or from beside the site file if there is one."""
    path = path or (beside if (beside := site.with_name(BESIDE_THE_SITE)).exists() else None)
    secrets = read_toml(path, Secrets, newest_format=FORMAT) if path else None
    if secrets is not None and secrets.ca_file is not None and not secrets.ca_file.is_file():
        raise CrowdlightError(f"{path}: ca_file: there is no {secrets.ca_file}")
    return secrets
