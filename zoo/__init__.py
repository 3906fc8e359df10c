"""Objective Bayesian analysis of life tests, on PyMC and ArviZ.

The names in ``__init__.pyi`` and in ``zoo.plots`` are the public interface. Each is imported on
first use, so that commands which need no sampler start quickly.
"""

import lazy_loader

from zoo.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
