"""Serves a web application from a thread."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette

from edge.errors import CrowdlightError

MOST_REQUESTS = 200


def listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise CrowdlightError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def served(
    application: Starlette,
    listener: socket.socket,
    host: str,
    tls: tuple[Path, Path] | None,
    streams: int = 0,
) -> Iterator[str]:
    """Gives the address. `tls` is a certificate and its key.

    `streams` connections may stay open, beside those for requests.
    """
    certificate, key = tls or (None, None)
    config = uvicorn.Config(
        application,
        log_level="error",
        proxy_headers=False,
        lifespan="off",
        limit_concurrency=MOST_REQUESTS + streams,
        timeout_graceful_shutdown=2,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    try:
        config.load()
    except OSError as error:
        raise CrowdlightError(f"{certificate}: no usable certificate and key: {error}") from None
    server, port = uvicorn.Server(config), listener.getsockname()[1]
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        yield f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"
    finally:
        server.should_exit = True
        thread.join()
