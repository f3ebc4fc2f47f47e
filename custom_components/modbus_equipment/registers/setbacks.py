"""Names of the first release. See `breaker`."""

from .breaker import PATIENCE
from .breaker import CircuitBreaker as Setbacks

__all__ = ["PATIENCE", "Setbacks"]
