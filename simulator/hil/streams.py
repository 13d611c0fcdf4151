"""Serves each zone's newest picture as MJPEG."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import quote, unquote

import cv2

from edge.arrays import Image
from edge.errors import CrowdlightError

MOST_VIEWERS = 64


class Streams:
    def __init__(self, zones: list[str], host: str, port: int) -> None:
        self._jpegs: dict[str, bytes | None] = dict.fromkeys(zones, b"")
        """Empty before the first picture, and None while unplugged."""
        self._changed = threading.Condition()
        self._seats = threading.BoundedSemaphore(MOST_VIEWERS)
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            timeout = 5

            def do_GET(self) -> None:
                with suppress(OSError):
                    serve(self)

            def log_message(self, *_: Any) -> None:
                pass

        try:
            self._server = ThreadingHTTPServer((host, port), Handler)
        except OSError as error:
            raise CrowdlightError(f"cannot serve on {host}:{port}: {error.strerror}") from None
        self._root = f"http://{host}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def address(self, zone: str) -> str:
        return f"{self._root}/{quote(zone)}.mjpg"

    def show(self, zone: str, picture: Image | None) -> None:
        """None unplugs the camera."""
        jpeg = None if picture is None else cv2.imencode(".jpg", picture)[1].tobytes()
        with self._changed:
            self._jpegs[zone] = jpeg
            self._changed.notify_all()

    def close(self) -> None:
        for zone in self._jpegs:
            self.show(zone, None)
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, request: BaseHTTPRequestHandler) -> None:
        zone = unquote(request.path).removeprefix("/").removesuffix(".mjpg")
        if self._jpegs.get(zone) is None or not self._seats.acquire(blocking=False):
            request.send_error(503 if zone in self._jpegs else 404)
            return
        try:
            request.send_response(200)
            request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            request.end_headers()
            jpeg = self._jpegs[zone]
            while (jpeg := self._next(zone, jpeg)) is not None:
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n"
                request.wfile.write(head % len(jpeg) + jpeg + b"\r\n")
        finally:
            self._seats.release()

    def _next(self, zone: str, last: bytes | None) -> bytes | None:
        with self._changed:
            self._changed.wait_for(lambda: last is None or self._jpegs[zone] is not last)
            return self._jpegs[zone]
