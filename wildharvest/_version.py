"""The version of wildharvest."""

__version__ = "0.2.0"
