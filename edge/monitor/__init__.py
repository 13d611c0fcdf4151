"""The control room: a live page, alarms, overrides and history. No node depends on it."""
