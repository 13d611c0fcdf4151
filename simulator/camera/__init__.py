"""Mock cameras: people and scenery drawn in perspective."""
