"""Signal heads on gpiozero."""
