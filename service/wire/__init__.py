"""Between bytes and a validated engine problem."""

from service.intake import InputError, Limits
from service.wire.decoding import Submission, decode, from_files

__all__ = ["InputError", "Limits", "Submission", "decode", "from_files"]
