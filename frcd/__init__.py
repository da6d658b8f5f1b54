"""Real-time hardware decoders for quantum expander codes.

These names, and those of `frcd.sinter`, are the public API. The subpackages are internal.
"""

from frcd.decoder import Decoder, Result
from frcd.gen.base.errors import FrcdError

__all__ = ["Decoder", "FrcdError", "Result", "__version__"]

__version__ = "0.2.0"
