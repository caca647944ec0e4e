"""Monte Carlo critical values and tests for seasonal time series.

The names in ``__all__`` are the public interface. Everything below the top level is internal.
Each name is imported on first use, so ``import cvgen`` loads neither Numba nor Dask.
"""

import lazy_loader

# The names and their homes are listed once, in __init__.pyi, where type checkers read them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
