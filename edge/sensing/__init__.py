"""From a camera's frames to a reading of its zone."""
