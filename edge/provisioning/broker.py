"""Mosquitto's files: its configuration, its bridges, its passwords and its access list."""

import base64
import hashlib
import ipaddress
import re
import secrets
from collections.abc import Mapping, Sequence
from pathlib import PurePath

from edge.link.client import KEEPALIVE_S
from edge.link.messages import topic
from edge.link.views import remote_views
from edge.provisioning.certificates import is_ip_address
from edge.site.settings import Address, Site

ROUNDS = 1000
"""Few, since the passwords are 192 random bits, and 500 nodes may log in at once."""
QUEUED_PER_ZONE = 10
BRIDGE_RETRY_S = (1, 2)
"""The least and the most. Given one figure, Debian 12's Mosquitto still waits up to 30 s."""
HOME_ASSISTANT_USER = "home-assistant"


def node_user(zone: str) -> str:
    return f"node-{zone}"


def operator_user(name: str) -> str:
    return f"operator-{name}"


def bridge_user(address: Address) -> str:
    """Under which the broker at this address logs in to others."""
    return f"bridge-{address}".replace(":", "-")


def password_file(passwords: Mapping[str, str], earlier: str = "") -> str:
    """It keeps the salts of an `earlier` file, so that the same passwords give the same file."""
    salts = dict(re.findall(r"(?m)^([^:\n]+):\$7\$\d+\$([A-Za-z0-9+/]{16})\$", earlier))
    lines = []
    for user, password in passwords.items():
        salt = base64.b64decode(salts[user]) if user in salts else secrets.token_bytes(12)
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ROUNDS)
        encoded = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
        lines.append(f"{user}:$7${ROUNDS}${encoded}\n")
    return "".join(lines)


def access_list(site: Site, operators: Sequence[str]) -> str:
    """A node writes only its own zone, only operators send commands, Home Assistant only reads."""
    name, lines = site.site, []
    for zone in site.zones:
        lines += [f"user {node_user(zone.id)}"]
        lines += [f"topic read {topic(name, '+', kind)}" for kind in ("state", "presence")]
        lines += [f"topic read {topic(name, zone.id, 'command')}"]
        for kind in ("state", "presence", "health", "alarm", "result", "picture"):
            lines += [f"topic write {topic(name, zone.id, kind)}"]
        lines += [f"topic write crowdlight/{name}/{zone.id}/view/+/+"]
        lines += [f"topic read {view}" for view in remote_views(name, zone)]
        lines += [""]
    for operator in operators:
        lines += [f"user {operator_user(operator)}", f"topic read crowdlight/{name}/#"]
        lines += [f"topic write {topic(name, '+', 'command')}"]
        lines += ["topic write homeassistant/#", ""]
    lines += [f"user {HOME_ASSISTANT_USER}", "topic read homeassistant/#"]
    lines += [f"topic read {topic(name, '+', 'state')}", ""]
    return "\n".join(lines)


def bridge_access(readers: Mapping[str, Sequence[str]]) -> str:
    """A bridge reads the topics that it carries, and writes nothing."""
    return "".join(
        f"\nuser {user}\n" + "".join(f"topic read {name}\n" for name in topics)
        for user, topics in readers.items()
    )


def is_loopback(host: str) -> bool:
    return host == "localhost" or (is_ip_address(host) and ipaddress.ip_address(host).is_loopback)


def configuration(address: Address, folder: PurePath, user: str | None, zones: int = 0) -> str:
    """Off loopback the broker listens on all of its addresses.

    Mosquitto exits if a named address is not up yet, as after a power cut, and systemd gives up.
    """
    bound = f" {address.host}" if is_loopback(address.host) else ""
    lines = [
        f"listener {address.port}{bound}",
        f"certfile {folder / 'server.crt'}",
        f"keyfile {folder / 'server.key'}",
        "allow_anonymous false",
        f"password_file {folder / 'passwords'}",
        f"acl_file {folder / 'acl'}",
        "# A message from before a power cut must not be delivered after it.",
        "persistence false",
        "set_tcp_nodelay true",
        "max_packet_size 262144",
        f"max_queued_messages {max(5000, QUEUED_PER_ZONE * zones)}",
    ]
    return "\n".join([*lines, *([f"user {user}"] if user else []), ""])


def bridge(source: Address, topics: Sequence[str], login: tuple[str, str], folder: PurePath) -> str:
    """Draws the topics at QoS 0 in a clean session, so that nothing waits while it is cut."""
    name, (user, password) = f"from-{source}".replace(":", "-"), login
    lines = [
        f"connection {name}",
        f"address {source}",
        f"bridge_cafile {folder / 'ca.crt'}",
        f"remote_clientid crowdlight-{user}",
        f"local_clientid crowdlight-{name}",
        f"remote_username {user}",
        f"remote_password {password}",
        "cleansession true",
        f"keepalive_interval {KEEPALIVE_S}",
        "restart_timeout {} {}".format(*BRIDGE_RETRY_S),
        "notifications false",
        *(f"topic {one} in 0" for one in topics),
    ]
    return "\n".join(["", *lines, ""])
