"""The version of wildharvest."""

__version__ = "0.3.0"
