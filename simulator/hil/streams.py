"""Serves each camera's newest picture as MJPEG."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import quote, unquote

import cv2

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.sensing.cameras.http_camera import SIMULATED_CLOCK

MOST_VIEWERS = 64


class MjpegServer:
    """An HTTP server with one MJPEG stream for each name: a zone, or `ZONE/CAMERA`."""

    def __init__(self, zones: list[str], host: str, port: int) -> None:
        self._parts: dict[str, bytes | None] = dict.fromkeys(zones, b"")
        """Empty before the first picture, and None while unplugged."""
        self._changed = threading.Condition()
        self._viewer_slots = threading.BoundedSemaphore(max(MOST_VIEWERS, 3 * len(zones)))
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

    def show(self, zone: str, picture: Image | None, time_s: float = 0.0) -> None:
        """None unplugs the camera."""
        jpeg = None if picture is None else cv2.imencode(".jpg", picture)[1].tobytes()
        header = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\nX-Timestamp: %f\r\n"
        with self._changed:
            self._parts[zone] = jpeg and b"\r\n".join([header % (len(jpeg), time_s), jpeg, b""])
            self._changed.notify_all()

    def close(self) -> None:
        for zone in self._parts:
            self.show(zone, None)
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, request: BaseHTTPRequestHandler) -> None:
        zone = unquote(request.path).removeprefix("/").removesuffix(".mjpg")
        if self._parts.get(zone) is None or not self._viewer_slots.acquire(blocking=False):
            request.send_error(503 if zone in self._parts else 404)
            return
        try:
            request.send_response(200)
            request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            request.send_header(SIMULATED_CLOCK, "1")
            request.end_headers()
            part = self._parts[zone]
            while (part := self._next(zone, part)) is not None:
                request.wfile.write(part)
        finally:
            self._viewer_slots.release()

    def _next(self, zone: str, last: bytes | None) -> bytes | None:
        with self._changed:
            self._changed.wait_for(lambda: last is None or self._parts[zone] is not last)
            return self._parts[zone]
