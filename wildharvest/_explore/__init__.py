"""The live view of one stand, and the server that gives it to this machine alone."""

HANDOVER = "WILDHARVEST_EXPLORE"  # names the file that tells the server what to show
LOOPBACK = "127.0.0.1"
