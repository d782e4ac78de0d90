"""Cholla, a test bench for self-stabilizing distributed algorithms.

What this module and `cholla.strategies` export is the public API. `__init__.pyi` lists the names.
Each is imported on first use, so that a program pays only for what it needs.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
