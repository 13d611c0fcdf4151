"""Makes one reading of a zone from the views of several cameras."""
