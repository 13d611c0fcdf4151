"""The crowd: social forces, and what people mean to do."""
