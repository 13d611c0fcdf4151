"""A real MJPEG server on loopback."""

import base64
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np

from tests.spoiling import noisy


class Stream:
    def __init__(self, picture, *, lengths=True, login=None):
        self.stalled = self.closed = False
        self.show(picture)
        stream = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                wanted = login and f"Basic {base64.b64encode(login.encode()).decode()}"
                self.send_response(200 if self.headers["Authorization"] == wanted else 401)
                self.send_header("WWW-Authenticate", 'Basic realm="camera"')
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                sent = 0
                while not stream.closed and self.headers["Authorization"] == wanted:
                    jpeg, sent = stream.jpegs[sent % len(stream.jpegs)], sent + 1
                    length = f"Content-Length: {len(jpeg)}\r\n" if lengths else ""
                    head = f"--frame\r\nContent-Type: image/jpeg\r\n{length}\r\n"
                    try:
                        self.wfile.write(b"" if stream.stalled else head.encode() + jpeg + b"\r\n")
                    except OSError:
                        return
                    time.sleep(0.1)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}/zone.mjpg"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def show(self, picture):
        """With sensor noise, since a picture that never changes is a frozen one."""
        rng = np.random.default_rng(0)
        self.jpegs = [cv2.imencode(".jpg", noisy(picture, 2, rng))[1].tobytes() for _ in range(7)]

    def close(self):
        self.closed = True
        self._server.shutdown()
        self._server.server_close()
