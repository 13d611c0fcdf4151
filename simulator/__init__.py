"""A simulated crowd, with mock cameras and pins, that runs the real node code."""
