"""Running commands, and waiting for other processes."""

import json
import time
from dataclasses import dataclass


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, *words):
        """With one line that names the cause."""
        assert self.code == 2, self
        assert len(self.err.splitlines()) == 1, self.err
        return all(word in self.err for word in words)


def eventually(condition, patience_s=30):
    """The limit only ends a test that has failed. It measures nothing."""
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result
