"""Real-time hardware decoders for quantum expander codes, and for any Stim circuit.

These names, and those of `frcd.sinter`, are the public API. The subpackages are internal.
"""

from frcd.gen.base.collector import collector_paused as _collector_paused
from frcd.gen.base.errors import FrcdError

# Collections would take a fifth of the time of this import, which every command waits for.
with _collector_paused():
    from frcd.decoder import Decoder, Result, Stream

__all__ = ["Decoder", "FrcdError", "Result", "Stream", "__version__"]

__version__ = "0.4.0"
