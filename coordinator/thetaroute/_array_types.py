"""Short names for the kinds of numpy array that the coordinator passes around."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Objects = NDArray[np.object_]
