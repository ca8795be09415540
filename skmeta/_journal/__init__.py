"""The checkpoint journal. Its format is described in docs/journal.md and must stay readable."""

from ._behaviour import Probe, check_behaviour
from ._encoding import pack_array, pack_numbers, unpack_array, unpack_numbers
from ._file import VERSION, InUse
from ._fingerprint import Fingerprint, digest
from ._journal import Identity, Journal
from ._opening import older_records, open_journal

__all__ = [
    "VERSION",
    "Fingerprint",
    "Identity",
    "InUse",
    "Journal",
    "Probe",
    "check_behaviour",
    "digest",
    "older_records",
    "open_journal",
    "pack_array",
    "pack_numbers",
    "unpack_array",
    "unpack_numbers",
]
