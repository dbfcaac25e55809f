"""The mathematics, on plain arrays: no units and no galpy.

G = 1 throughout. These coordinates recur:

``s``
    ln r.
``binding``
    The binding energy, measured down from the top of the well; ψ at rest.
``depth``
    The same energy measured up from the bottom of the well. It is carried
    separately because subtracting ψ from ψ0 loses the cusp.
``z``
    ln(depth / binding), in which power-law ends are straight lines.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
