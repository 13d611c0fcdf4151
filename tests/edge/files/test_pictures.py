import struct
import subprocess
import zlib

import numpy as np
import pytest
from PIL import Image

from edge.errors import CrowdlightError
from edge.files.pictures import read_picture
from edge.files.video import Video, video_writer
from tests import needs

RGB = np.random.default_rng(0).integers(0, 256, (40, 60, 3), np.uint8)
GREY = RGB[..., 0]


@pytest.mark.parametrize(
    ("pixels", "expected"),
    [
        (GREY, np.dstack([GREY] * 3)),
        (GREY.astype(np.uint16) * 257, np.dstack([GREY] * 3)),
        (np.dstack([RGB, GREY]), RGB[..., ::-1]),
    ],
    ids=["grey", "16-bit", "alpha"],
)
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_depths_and_modes(tmp_path, pixels, expected, suffix):
    path = tmp_path / f"جسر الجمرات{suffix}"
    Image.fromarray(pixels).save(path)
    assert np.array_equal(read_picture(path), expected)


def test_exif_rotation_is_undone(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(RGB)).save(tmp_path / "turned.png", exif=exif)
    assert np.array_equal(read_picture(tmp_path / "turned.png"), RGB[..., ::-1])


@pytest.mark.parametrize("side", [11_000, 60_000])
def test_a_huge_image_is_refused_from_its_header(tmp_path, side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0))
    (tmp_path / "huge.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(CrowdlightError, match="too large to be a photo"):
        read_picture(tmp_path / "huge.png")


def filmed(path):
    with video_writer(path, 10) as add:
        for shift in range(60):
            add(np.roll(RGB, shift, axis=1))
    return path


def test_a_phones_portrait_video_is_read_upright(tmp_path):
    turned = tmp_path / "عمودي video.mp4"
    command = [needs.program("ffmpeg"), "-v", "error", "-i", filmed(tmp_path / "a.mp4")]
    subprocess.run([*command, "-c", "copy", "-metadata:s:v", "rotate=90", turned], check=True)
    if next(iter(Video(turned)))[1].shape == (40, 60, 3):  # FFmpeg 6 has another option for it
        command[3:3] = ["-y", "-display_rotation", "90"]
        subprocess.run([*command, "-c", "copy", turned], check=True)
    assert [picture.shape for _, picture in Video(turned)] == [(60, 40, 3)] * 60


@pytest.mark.parametrize("suffix", [".mp4", ".avi"])
def test_a_truncated_video_is_reported(tmp_path, suffix):
    path = filmed(tmp_path / f"cut{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(CrowdlightError, match="truncated"):
        list(Video(path))
