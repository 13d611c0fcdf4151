"""From readings to the wanted aspect, and on to a legal sequence of aspects. Pure."""
