"""Reads the files that users bring, as they really save them, and writes ours safely."""
