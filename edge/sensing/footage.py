"""A video file as a series of frames, each with the earlier picture that motion needs."""

from collections import deque
from collections.abc import Iterator

from edge.arrays import Image
from edge.files.video import Video
from edge.sensing.frames import MOTION_GAP_S, Frame


def frames_of(video: Video, every_s: float = 0.0) -> Iterator[tuple[int, Frame]]:
    """With each frame its number, from 0. `every_s` of 0 gives them all."""
    recent: deque[tuple[float, Image]] = deque()
    due_s = 0.0
    for number, (time_s, picture) in enumerate(video):
        while len(recent) > 1 and time_s - recent[1][0] >= 0.9 * MOTION_GAP_S:
            recent.popleft()
        if time_s >= due_s - 1e-3:
            earlier_s, earlier = recent[0] if recent else (time_s, None)
            yield number, Frame(picture, time_s, earlier, time_s - earlier_s)
            due_s = max(due_s + every_s, time_s)
        recent.append((time_s, picture))
