"""The vocabulary and the science of crowds. Pure, and imports nothing else of the project."""
