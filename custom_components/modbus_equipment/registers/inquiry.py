"""Names of the first release. See `confirmation`."""

from .confirmation import ConfirmedRead as Inquiry
from .confirmation import PaddingRefusedError

__all__ = ["Inquiry", "PaddingRefusedError"]
