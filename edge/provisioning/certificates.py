"""The site's own certificate authority, and its brokers' certificate, made with `openssl`."""

import ipaddress
import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from edge.errors import CrowdlightError

DAYS = "3650"
RENEW_WITHIN_S = 365 * 86_400
_NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")


def is_ip_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _openssl(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    if (openssl := shutil.which("openssl")) is None:
        raise CrowdlightError("openssl is not installed, and is needed for the certificates")
    return subprocess.run([openssl, *arguments], capture_output=True, text=True)


def _issue(key: Path, certificate: Path, name: str, *options: str | Path) -> None:
    files = ("-keyout", key, "-out", certificate, "-subj", f"/CN={name}", "-days", DAYS)
    done = _openssl("req", "-x509", "-config", "/dev/null", *_NEW_KEY, *files, *options)
    if done.returncode:
        raise CrowdlightError(f"openssl failed: {' '.join(done.stderr.split())[:200]}")
    key.chmod(0o600)


def _extensions(*lines: str) -> list[str]:
    return [word for line in lines for word in ("-addext", line)]


def make_authority(key: Path, certificate: Path) -> None:
    uses = ("basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign,cRLSign")
    _issue(key, certificate, "crowdlight site authority", *_extensions(*uses))


def has_broker_certificate(folder: Path, host: str, ca: Path) -> bool:
    """One that this authority signed for this host, and that lasts another year."""
    name = ("-verify_ip" if is_ip_address(host) else "-verify_hostname", host)
    later = ("-attime", str(int(time.time()) + RENEW_WITHIN_S))
    verified = _openssl("verify", "-CAfile", ca, *name, *later, folder / "server.crt")
    return verified.returncode == 0 and (folder / "server.key").exists()


def make_broker_certificate(folder: Path, hosts: Sequence[str], ca_key: Path, ca: Path) -> None:
    names = ",".join(f"{'IP' if is_ip_address(host) else 'DNS'}:{host}" for host in hosts)
    uses = _extensions(
        f"subjectAltName={names}",
        "basicConstraints=CA:FALSE",
        "extendedKeyUsage=serverAuth",
        "authorityKeyIdentifier=keyid",
    )
    signer = ("-CA", ca, "-CAkey", ca_key)
    _issue(folder / "server.key", folder / "server.crt", "crowdlight broker", *signer, *uses)
