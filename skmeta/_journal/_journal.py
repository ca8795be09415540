"""A journal's header, which ties its results to the inputs that gave them."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ._file import JournalFile
from ._fingerprint import digest, digests

_PYTHON = "{}.{}".format(*sys.version_info)


class Journal:
    """Open a journal, or begin one.

    Stored results are valid only for the same `inputs`. Other `settings` merely lead to
    other proposals. `header` is stored in a new journal, and read back from an old one.
    """

    def __init__(
        self,
        path: Any,
        kind: str,
        inputs: dict[str, Any],
        settings: dict[str, Any],
        header: dict[str, Any],
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be a path or None; got {path!r}.")
        own = {
            "kind": kind,
            "python": _PYTHON,
            "inputs": {name: digests(value) for name, value in inputs.items()},
            "settings": {name: digest(value) for name, value in settings.items()},
            **header,
        }
        path = Path(path).expanduser()
        if path.is_dir():
            identity = [[source for _, source in own["inputs"].values()], own["settings"]]
            path /= f"{kind}-{digest(identity)[:16]}.jsonl"
        self._file = JournalFile(path)
        self.append, self.error, self.close = self._file.append, self._file.error, self._file.close
        try:
            with self.parsing():
                self.header = next(self._file.read(), own)
                complaint = self._compare(own)
            if complaint:
                raise self.error(complaint)
            if self.header is own:
                self.append(own)
        except BaseException:
            self.close()
            raise

    def _compare(self, own: dict[str, Any]) -> str | None:
        stored = self.header
        if stored["kind"] != own["kind"]:
            return f"belongs to a {stored['kind']} run, not a {own['kind']} run."
        which = 0 if stored["python"] == _PYTHON else 1  # bytecode changes with Python
        changed = [k for k, v in own["inputs"].items() if stored["inputs"][k][which] != v[which]]
        if changed:
            return (
                f"was written for other inputs; what differs: {', '.join(changed)}. Use a new "
                "path, or a folder, where each set of inputs gets its own journal, as nested "
                "cross-validation needs."
            )
        changed = [k for k, v in own["settings"].items() if stored["settings"].get(k, v) != v]
        if changed:
            warnings.warn(
                f"The checkpoint was begun with another {' and '.join(changed)}. Its results are "
                "kept, and count toward the budget.",
                stacklevel=2,
            )
        return None

    def records(self) -> Iterator[dict[str, Any]]:
        records = self._file.read()
        next(records)
        return records

    @contextlib.contextmanager
    def parsing(self) -> Iterator[None]:
        """Report records whose checksums hold, but whose contents make no sense."""
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise self.error(f"is damaged: a record is malformed ({error!r}).") from error
