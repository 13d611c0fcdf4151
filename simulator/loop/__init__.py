"""The closed loop: crowd, mock cameras, real nodes, a real broker, mock pins, and crowd again."""
