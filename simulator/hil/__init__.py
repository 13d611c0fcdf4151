"""Hardware in the loop: the simulator in real time, with real nodes outside it."""
