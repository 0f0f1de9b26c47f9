"""Where things are in a filter's state. Vectors are in the east-north-up axes at the filter's origin.

The vehicle's states and one delay for each band follow these, in the order in which they are first needed.
"""

POSITION, CLOCK = slice(0, 3), 3
VELOCITY, DRIFT = slice(4, 7), 7
PLACE, RATES = slice(0, 4), slice(4, 8)

# `Tracker` adds the change of position and clock since the last epoch, and the ionosphere model's error.
STEP, STEP_POSITION, STEP_CLOCK = slice(8, 12), slice(8, 11), 11
IONOSPHERE = slice(12, 15)
