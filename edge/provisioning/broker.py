"""Mosquitto's files: its configuration, its passwords and its access list."""

import base64
import hashlib
import secrets
from collections.abc import Mapping, Sequence
from pathlib import PurePath

from edge.link.messages import topic
from edge.provisioning.certificates import is_ip_address
from edge.site.settings import Address, Site

ROUNDS = 1000
"""Few, since the passwords are 192 random bits, and 500 nodes may log in at once."""


def node_user(zone: str) -> str:
    return f"node-{zone}"


def operator_user(name: str) -> str:
    return f"operator-{name}"


def password_file(passwords: Mapping[str, str]) -> str:
    lines = []
    for user, password in passwords.items():
        salt = secrets.token_bytes(12)
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ROUNDS)
        encoded = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
        lines.append(f"{user}:$7${ROUNDS}${encoded}\n")
    return "".join(lines)


def access_list(site: Site, operators: Sequence[str]) -> str:
    """A node writes only its own zone, and only operators send commands."""
    name, lines = site.site, []
    for zone in site.zones:
        lines += [f"user {node_user(zone.id)}"]
        lines += [f"topic read {topic(name, '+', kind)}" for kind in ("state", "presence")]
        lines += [f"topic read {topic(name, zone.id, 'command')}"]
        for kind in ("state", "presence", "health", "alarm", "result", "picture"):
            lines += [f"topic write {topic(name, zone.id, kind)}"]
        lines += [""]
    for operator in operators:
        lines += [f"user {operator_user(operator)}", f"topic read crowdlight/{name}/#"]
        lines += [f"topic write {topic(name, '+', 'command')}"]
        lines += ["topic write homeassistant/#", ""]
    return "\n".join(lines)


def configuration(address: Address, folder: PurePath, user: str | None) -> str:
    """A broker with a name cannot know its address, so it listens on all of them."""
    bound = f" {address.host}" if is_ip_address(address.host) or address.host == "localhost" else ""
    lines = [
        f"listener {address.port}{bound}",
        f"certfile {folder / 'server.crt'}",
        f"keyfile {folder / 'server.key'}",
        "allow_anonymous false",
        f"password_file {folder / 'passwords'}",
        f"acl_file {folder / 'acl'}",
        "# Nothing from before a power cut may come back as news.",
        "persistence false",
        "set_tcp_nodelay true",
        "max_packet_size 262144",
        "max_queued_messages 5000",
    ]
    return "\n".join([*lines, *([f"user {user}"] if user else []), ""])
