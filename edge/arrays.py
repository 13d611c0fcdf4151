"""Names for the kinds of array that pass between modules."""

from typing import Any

from numpy.typing import NDArray

Image = NDArray[Any]
"""A picture: height x width x 3 bytes, in OpenCV's blue-green-red order."""

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
