"""Scenario files: the map, the demand and the people."""
