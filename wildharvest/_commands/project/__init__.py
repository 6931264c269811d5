"""`project`: the equations' trajectory."""
