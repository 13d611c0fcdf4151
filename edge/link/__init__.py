"""MQTT: topics, messages and presence."""
