"""One signal head: three lamps, of which at most one is ever lit."""

from gpiozero import Factory, GPIOZeroError, OutputDevice

from edge.crowd.states import Aspect
from edge.errors import CrowdlightError
from edge.site.settings import Light

FLASH_PERIOD_S = 1.0
"""Road signals flash 50 to 60 times a minute."""


class Head:
    """gpiozero's own `TrafficLights` has no interlock, and cannot drive active-low relays."""

    def __init__(self, light: Light, pins: Factory) -> None:
        self._lamps: dict[Aspect, OutputDevice] = {}
        for colour, pin in light.pins.items():
            try:
                self._lamps[colour] = OutputDevice(
                    pin, active_high=not light.active_low, initial_value=False, pin_factory=pins
                )
            except Exception as error:  # each pin library has errors of its own
                self.close()
                cause = error if isinstance(error, GPIOZeroError) else repr(error)
                raise CrowdlightError(f"GPIO {pin} cannot be opened: {cause}") from None

    def show(self, aspect: Aspect, shown_s: float) -> None:
        """Call several times a second: flashing follows from how long it has been shown."""
        if aspect is Aspect.FLASHING_YELLOW:
            lit = shown_s % FLASH_PERIOD_S < FLASH_PERIOD_S / 2
            aspect = Aspect.YELLOW if lit else Aspect.DARK
        for colour, lamp in self._lamps.items():
            if colour is not aspect and lamp.value:
                lamp.off()
        if aspect in self._lamps and not self._lamps[aspect].value:
            self._lamps[aspect].on()

    def close(self) -> None:
        self.show(Aspect.DARK, 0.0)
        for lamp in self._lamps.values():
            lamp.close()
        self._lamps.clear()
