"""Physical constants, array types and limits shared by the whole package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]

LIGHT_MPS = 299_792_458.0
LIGHT_MILLISECOND_M = LIGHT_MPS * 1e-3
EARTH_RATE_RADPS = 7.2921151467e-5
L1_HZ = 1575.42e6

MAX_SIGNALS = 512  # in one epoch; RXM-RAWX can hold 255
