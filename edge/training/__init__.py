"""Data sets, networks, training and export. Only the modules that train import torch."""
