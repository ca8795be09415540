"""Digests of data and estimators that are equal from one process to the next.

Journals store these digests, so a change to what is hashed is a change of format. Pickle
will not do, since it changes with each library's release. Code counts by its name alone.
"""

import functools
import hashlib
import inspect
import io
import logging
import os
import sys
import sysconfig
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import is_on_device, to_numpy

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))


def digest(value: Any) -> str:
    return Fingerprint(value).digest


def _is_installed(thing: Any) -> bool:
    """Tell a library's function or class from the user's own."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None) or ""
    return (
        module.__name__.partition(".")[0] == "skmeta"
        or "-packages" in path
        or path.startswith(sysconfig.get_path("stdlib"))
    )


class Fingerprint:
    def __init__(self, value: Any) -> None:
        # Whether it holds what a name does not pin down: the user's classes, or any function.
        self.has_own_code = self.has_functions = False
        self.packages: set[str] = set()
        self._hash = hashlib.sha256()
        self._open: set[int] = set()
        self._add(value)
        self.digest = self._hash.hexdigest()[:32]

    def _name(self, thing: Any) -> str:
        # Libraries move things between private modules, and a script may be run or imported.
        module = str(getattr(thing, "__module__", ""))
        package = module.partition(".")[0] if _is_installed(thing) else ""
        self.packages.add(package)
        self.has_own_code |= not package and module != "builtins"
        return f"{package}:{getattr(thing, '__qualname__', thing.__name__)}"

    def _write(self, token: Any) -> None:
        self._hash.update(ascii(token).encode() + b";")

    def _add(self, value: Any) -> None:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, _PLAIN):
            self._write(value)
        elif id(value) in self._open:
            self._write("cycle")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
            self._write((value.dtype.str, value.shape))
            rows = np.atleast_1d(value)
            step = max(1, 2**20 // max(1, rows[:1].size))  # never copy the whole array
            for start in range(0, len(rows), step):
                self._hash.update(rows[start : start + step].tobytes())
        else:
            self._open.add(id(value))
            parts = self._parts(value)
            self._write(len(parts))
            for part in parts:
                self._add(part)
            self._open.remove(id(value))

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return ["tuple" if isinstance(value, tuple) else "list", *value]
        if sparse.issparse(value):
            rows = value.tocsr().sorted_indices()
            return ["sparse", rows.shape, rows.data, *map(np.int64, (rows.indices, rows.indptr))]
        if isinstance(value, Mapping):
            return ["dict", *sorted(value.items(), key=lambda item: ascii(item[0]))]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(value, key=ascii)]
        if isinstance(value, os.PathLike):
            return ["path", os.fspath(value)]
        if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
            return [self._name(value)]
        if isinstance(value, functools.partial):
            return ["partial", value.func, value.args, value.keywords]
        if isinstance(value, types.FunctionType | types.MethodType):
            is_plain = inspect.isfunction(value) and "<" not in value.__qualname__
            if is_plain and _is_installed(value):
                return [self._name(value)]
            return self._by_name_alone(value)
        if hasattr(value, "get_params"):
            return self._estimator(value)
        if hasattr(value, "__array__") or is_on_device(value):
            return self._table(value)
        # Their attributes are state, such as counters and handlers, as often as settings.
        if callable(value) or isinstance(value, logging.Logger | io.IOBase):
            return self._by_name_alone(type(value))
        return [self._name(type(value)), None, self._attributes(value)]

    def _by_name_alone(self, thing: Any) -> list[Any]:
        self.has_own_code = self.has_functions = True
        return [self._name(thing)]

    def _table(self, table: Any) -> list[Any]:
        if hasattr(table, "columns"):
            names = getattr(table, "column_names", table.columns)
            return (
                ["frame", *((name, table[name]) for name in names)]
                if len(set(names)) == len(names)
                else ["frame", list(names), np.asarray(table)]
            )
        array = to_numpy(table)
        categorical = str(getattr(table, "dtype", "")).lower().startswith("categor")
        return ["array", categorical, array if array.dtype.kind in "biufcmM" else array.tolist()]

    def _estimator(self, estimator: Any) -> list[Any]:
        # Leaving defaults out lets a journal outlive a release that adds a parameter.
        signature = inspect.signature(type(estimator).__init__).parameters
        params = {
            name: value
            for name, value in estimator.get_params(deep=False).items()
            if not (
                name in signature
                and isinstance(value, (*_PLAIN, tuple))
                and repr(value) == repr(signature[name].default)
            )
        }
        # Fitted attributes survive cloning only in frozen estimators, where they matter.
        state = getattr(estimator, "__dict__", {})
        fitted = {k: v for k, v in state.items() if k.endswith("_") and not k.startswith("_")}
        return [self._name(type(estimator)), params, fitted]

    def _attributes(self, instance: Any) -> Any:
        if getattr(instance, "__dict__", None) and not isinstance(instance, np.random.RandomState):
            return dict(vars(instance))
        try:
            return instance.__reduce_ex__(2)[1:3]
        except Exception:  # locks, open files and the like hold nothing that defines a problem
            return None
