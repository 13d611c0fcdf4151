"""`crowdlight-sim`. Every install has this command, and only the `sim` extra its libraries."""

import os
import signal
import sys

from edge import terminal
from edge.errors import CrowdlightError


def main() -> None:
    # NumPy reads this as it is imported. Its threads spin as they wait, on cores that runs need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with terminal.needing("sim"):
            from simulator.cli.main import app
    except CrowdlightError as error:
        terminal.complain(error)
        sys.exit(terminal.BAD_INPUT)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the broker is stopped too
    terminal.run(app)


if __name__ == "__main__":
    main()
