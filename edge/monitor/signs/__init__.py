"""The full-screen signs that stand beside the signals."""
