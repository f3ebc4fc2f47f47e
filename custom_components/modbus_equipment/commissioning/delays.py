"""The delays that a gateway may need, which both the connection form and the options offer."""

from ..const import CONF_CONNECT_DELAY, CONF_FRAME_PAUSE
from ..registers.points import Bounds

DELAYS = {CONF_CONNECT_DELAY: (Bounds(0, 10), 0.1), CONF_FRAME_PAUSE: (Bounds(0, 2), 0.01)}
"""Range and step, in seconds."""
