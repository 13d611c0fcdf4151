"""Photos of any depth, mode and orientation, as upright 8-bit colour pictures."""

import io
import warnings
from pathlib import Path

import cv2
import numpy as np
from PIL import Image as Pillow
from PIL import ImageOps, UnidentifiedImageError

from edge.arrays import Image
from edge.errors import CrowdlightError
from edge.files.saving import save
from edge.files.text import read_bytes

SUFFIXES = frozenset({".jpg", ".jpeg", ".jfif", ".png", ".bmp", ".tif", ".tiff", ".webp"})
MOST_MB = 200
MOST_MEGAPIXELS = 110
LEAST_SIDE_PX = 32
MOST_ELONGATION = 20
_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM", "GIF")


def check_size(width: int, height: int, name: str) -> None:
    if width * height > MOST_MEGAPIXELS * 1e6:
        cause = f"is too large to be a photo; the limit is {MOST_MEGAPIXELS} megapixels"
    elif min(width, height) < LEAST_SIDE_PX:
        cause = f"is too small to show a crowd; each side needs {LEAST_SIDE_PX} pixels"
    elif max(width, height) > MOST_ELONGATION * min(width, height):
        cause = f"is too narrow to be a photo; the limit is {MOST_ELONGATION} to 1"
    else:
        return
    raise CrowdlightError(f"{name}: {width} x {height} {cause}")


def _pixels(photo: Pillow.Image) -> Image:
    photo.load()
    ImageOps.exif_transpose(photo, in_place=True)
    if photo.mode.startswith(("I", "F")):  # Pillow would clip these to 8 bits, not scale them
        grey = np.nan_to_num(np.asarray(photo, np.float32))
        scale = 255 if photo.mode == "F" and grey.max() <= 1 else 1 / 257
        return cv2.cvtColor(cv2.convertScaleAbs(grey.clip(0), alpha=scale), cv2.COLOR_GRAY2BGR)
    if photo.mode == "L":
        return cv2.cvtColor(np.asarray(photo), cv2.COLOR_GRAY2BGR)
    colour = photo if photo.mode == "RGB" else photo.convert("RGB")
    return cv2.cvtColor(np.asarray(colour), cv2.COLOR_RGB2BGR)


def decode_picture(data: bytes, name: str, *, rough: bool = False) -> Image:
    """The size is checked from the header, before any pixel is decoded.

    A `rough` picture is enough for optical flow. It may be grey and as small as 320 x 240.
    """
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Pillow.open(io.BytesIO(data), formats=_FORMATS) as photo,
        ):
            check_size(*photo.size, name)
            if rough and photo.width % 8 == photo.height % 8 == 0:  # else rounding would shift it
                photo.draft("L", (320, 240))
            return _pixels(photo)
    except CrowdlightError:
        raise
    except Pillow.DecompressionBombError:
        cause = f"too large to be a photo; the limit is {MOST_MEGAPIXELS} megapixels"
    except UnidentifiedImageError:
        cause = "not an image that can be read; use JPEG, PNG, TIFF, BMP or WebP"
    except Exception as error:  # each of Pillow's decoders fails in its own way
        cause = f"the image is truncated or damaged ({str(error)[:100]})"
    raise CrowdlightError(f"{name}: {cause}")


def read_picture(path: Path) -> Image:
    return decode_picture(read_bytes(path, most_mb=MOST_MB), str(path))


def save_picture(path: Path, picture: Image) -> None:
    if path.suffix.lower() not in SUFFIXES - {".jfif"}:
        raise CrowdlightError(f"{path}: name the picture .jpg or .png")
    save(path, cv2.imencode(path.suffix.lower(), picture)[1].tobytes())


def small_jpeg(picture: Image, *, most_bytes: int) -> bytes:
    scale = min(1.0, 1280 / max(picture.shape))
    while True:
        small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        jpeg = cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 75])[1]
        if len(jpeg) <= most_bytes:
            return jpeg.tobytes()
        scale *= 0.7
