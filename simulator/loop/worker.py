"""An object that lives in a process of its own."""

import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from edge.errors import CrowdlightError


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this
    made: list[Any] = []
    try:
        while True:
            function, arguments = pipe.recv()
            try:
                result = function(*made, *arguments)
            except Exception as error:
                pipe.send((None, error))
                continue
            pipe.send((result if made else None, None))
            made = made or [result]
    except (EOFError, OSError):  # the parent has gone
        return


class Worker:
    """Makes an object in another process, and calls its methods there.

    Python starts that process by importing the main script, whose work must therefore stand under
    `if __name__ == "__main__"`.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self._unanswered = 0

    def ask(self, function: Callable[..., Any], *arguments: Any) -> None:
        """The first call makes the object. Later ones get it as their first argument."""
        try:
            self._pipe.send((function, arguments))
        except OSError:
            raise self._lost() from None
        self._unanswered += 1

    def answer(self) -> Any:
        """Waits for the result of the last call, and raises what any call raised."""
        result = None
        while self._unanswered:
            try:
                result, error = self._pipe.recv()
            except (EOFError, OSError):
                raise self._lost() from None
            self._unanswered -= 1
            if error is not None:
                raise error
        return result

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self._pipe.close()

    def _lost(self) -> CrowdlightError:
        self.process.join(1)
        return CrowdlightError(
            f"a process of the simulation ended with code {self.process.exitcode}; "
            "if memory ran out, try --threads 1"
        )
