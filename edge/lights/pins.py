"""Pin factories, by name. Left to itself, gpiozero falls back to others with only a warning."""

from gpiozero import Factory
from gpiozero.pins.mock import MockFactory

from edge.errors import CrowdlightError


def mock_pins() -> Factory:
    return MockFactory()


def real_pins() -> Factory:
    try:
        from gpiozero.pins.lgpio import LGPIOFactory

        return LGPIOFactory()
    except ImportError:
        cause = "lgpio is not installed. On a Raspberry Pi install crowdlight[pi]"
    except Exception as error:  # lgpio has no one error for a board without these pins
        cause = f"{error}. Check that this is a Raspberry Pi and the user is in the gpio group"
    raise CrowdlightError(f"no real GPIO pins: {cause}; to try without lamps, add --gpio mock")
