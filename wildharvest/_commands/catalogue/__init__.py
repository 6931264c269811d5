"""`catalogue`: the scenarios that come with wildharvest."""
