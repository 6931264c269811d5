"""`list` on the command line."""

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import emit


def catalogue(json: common.Json = False) -> None:
    """List the scenarios that come with wildharvest."""
    emit(wildharvest.catalogue(), json)
