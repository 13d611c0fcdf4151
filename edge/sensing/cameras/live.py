"""Drains a camera in a thread of its own, so that the node always gets the newest picture."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.sensing.cameras.stream_clock import StreamClock
from edge.sensing.frames import MOTION_GAP_S, Activity, Frame, NoPicture
from edge.sensing.interlace import deinterlaced
from edge.site.settings import Timing

TIMEOUT_S = 4.0
RETRY_S = 0.5
RETRY_LOGIN_S = 30.0
"""Cameras lock a user out after a few wrong passwords in quick succession."""
HUNG_S = 15.0
"""Longer than any feed's own time-outs."""
MOST_THREADS = 4
STARTING = "waiting for the camera's first picture"
LATE = (
    "the stream falls behind; lower the camera's resolution or bit rate, "
    "or check the network and the camera's clock"
)
SLOW_READ_S = 1.2
"""A picture without a time stamp that took longer to arrive is dated from when it was asked for."""
STALE_AFTER_S = Timing().stale_after_s


@dataclass(frozen=True)
class RawFrame:
    """A picture that has arrived. Most are dropped, so the work on it is put off."""

    keep: Callable[[], Callable[[], Image]]
    """Takes it out of the driver before the next comes, and gives the function that decodes it."""
    stamp_s: float | None = None
    """On the camera's own clock, which has no network jitter in it."""
    rough: Callable[[], Image] | None = None
    """A quicker way to decode it, for when it serves only as the earlier picture."""
    activity: Activity | None = None
    real_time: bool = True
    """Whether the stamps should keep up with the node's clock."""


@dataclass(frozen=True)
class DroppedFrame:
    """A frame that has arrived and cannot be used."""

    reason: str
    stamp_s: float | None = None


Feed = Generator[RawFrame | DroppedFrame, None, None]


class FeedEnded(NoPicture):
    """The feed is over for good."""


class LoginRefused(NoPicture):
    """The camera does not take the login, so asking again at once would not help."""


class FramesDropped(NoPicture):
    """The stream is there, and a picture may come with its next key frame."""


@dataclass(frozen=True)
class _Kept:
    decode: Callable[[], Image]
    rough: Callable[[], Image] | None
    time_s: float
    stamp_s: float
    activity: Activity | None
    scene_s: float | None


class LiveCamera:
    """A camera that reconnects by itself, and dates each picture by when it was taken.

    A stream that is over `stale_after_s` behind is reopened, unless `reopens` is false.
    """

    def __init__(
        self,
        open_feed: Callable[[], Feed],
        clock: Callable[[], float],
        stale_after_s: float = STALE_AFTER_S,
        *,
        reopens: bool = True,
    ) -> None:
        self._open_feed, self._clock = open_feed, clock
        self._stale_after_s, self._reopens = stale_after_s, reopens
        self._newest: tuple[_Kept, ...] | str = STARTING
        self._dropping: str | None = None
        self._stream = StreamClock(stale_after_s)
        self._must_reopen, self._late_by_s = False, 0.0
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []
        self._start_thread()

    def newest(self) -> Frame:
        if self._clock() - self._alive_s > HUNG_S and self._threads[-1].is_alive():
            self._newest, self._dropping = "the camera's driver hangs", None
            self._start_thread()
        kept, dropping = self._newest, self._dropping
        if self._reopens and self._stream.is_late:
            self._must_reopen, self._late_by_s = True, self._stream.lag_s
        if dropping and (
            isinstance(kept, str) or self._clock() - kept[-1].time_s > self._stale_after_s
        ):
            raise self._fault(LATE) if kept == LATE else FramesDropped(dropping)
        if isinstance(kept, str):
            raise self._fault(kept)
        try:
            earlier = deinterlaced((kept[0].rough or kept[0].decode)()) if len(kept) > 1 else None
            picture = deinterlaced(kept[-1].decode())
        except CrowdlightError as error:
            raise NoPicture(str(error)) from None
        gap_s = kept[-1].stamp_s - kept[0].stamp_s
        return Frame(
            picture, kept[-1].time_s, earlier, gap_s, kept[-1].activity, scene_s=kept[-1].scene_s
        )

    def close(self) -> None:
        self._closed.set()
        self._threads[-1].join(TIMEOUT_S + 1)

    def _fault(self, reason: str) -> NoPicture:
        fault = NoPicture(reason)
        fault.age_s = self._late_by_s if reason == LATE else 0.0
        return fault

    def _start_thread(self) -> None:
        """A thread that hangs in a driver cannot be ended, only left behind."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._alive_s = self._clock()
        if len(self._threads) < MOST_THREADS:
            self._threads.append(threading.Thread(target=self._run, name="camera", daemon=True))
            self._threads[-1].start()

    def _is_wanted(self) -> bool:
        wanted = threading.current_thread() is self._threads[-1] and not self._closed.is_set()
        if wanted:
            self._alive_s = self._clock()
        return wanted

    def _run(self) -> None:
        while self._is_wanted():
            wait_s = RETRY_S
            try:
                self._drain()
            except Exception as error:  # a driver's error must not end the reconnecting
                if self._is_wanted():
                    unforeseen = f"the camera failed ({type(error).__name__})"
                    self._newest = str(error) if isinstance(error, NoPicture) else unforeseen
                    self._dropping = None
                if isinstance(error, FeedEnded):
                    return
                wait_s = RETRY_LOGIN_S if isinstance(error, LoginRefused) else RETRY_S
            for _ in range(round(wait_s / RETRY_S)):  # in steps, so as not to seem hung
                if self._is_wanted():
                    self._closed.wait(RETRY_S)

    def _drain(self) -> None:
        last: tuple[_Kept, ...] = ()
        self._stream.reopen(for_lag=self._must_reopen)
        self._must_reopen, asked_s, kept_s = False, self._clock(), 0.0
        with closing(self._open_feed()) as feed:
            for raw in feed:
                if not self._is_wanted():
                    return
                now_s = self._clock()
                time_s = self._taken_s(raw, asked_s, now_s)
                stamp_s = now_s if raw.stamp_s is None else raw.stamp_s
                if self._must_reopen and self._stream.is_late:
                    self._newest = LATE
                    raise NoPicture(LATE)
                self._must_reopen = False
                if isinstance(raw, DroppedFrame):
                    self._dropping, last = raw.reason, ()
                elif self._stream.on_trial:
                    self._newest, self._dropping = LATE, None
                elif (
                    not last or max(now_s - kept_s, stamp_s - last[0].stamp_s) >= 0.9 * MOTION_GAP_S
                ):
                    scene_s = None if raw.real_time else raw.stamp_s
                    kept = _Kept(raw.keep(), raw.rough, time_s, stamp_s, raw.activity, scene_s)
                    newest = (*last, kept)
                    self._newest, self._dropping, last, kept_s = newest, None, newest[-1:], now_s
                asked_s = self._clock()
        raise NoPicture("the camera stopped sending pictures")

    def _taken_s(self, raw: RawFrame | DroppedFrame, asked_s: float, now_s: float) -> float:
        stamp_s = raw.stamp_s if isinstance(raw, DroppedFrame) or raw.real_time else None
        time_s = self._stream.taken_s(stamp_s, now_s)
        return min(time_s, asked_s) if stamp_s is None and now_s - asked_s > SLOW_READ_S else time_s
