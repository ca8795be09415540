"""The checkpoint journal. Its format is described in docs/journal.md and must stay readable."""

from ._encoding import pack_array, pack_numbers, unpack_array, unpack_numbers
from ._file import VERSION
from ._fingerprint import digest
from ._journal import Journal

__all__ = [
    "VERSION",
    "Journal",
    "digest",
    "pack_array",
    "pack_numbers",
    "unpack_array",
    "unpack_numbers",
]
