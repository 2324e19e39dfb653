"""Age 0, for failures on arrival."""

# It is given this much room, far below the least age of a table. A failure in it is one before an age like any other,
# so masked causes and redundancy need no rule of their own.
ARRIVAL = 1e-150
