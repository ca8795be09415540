"""Digests of data, estimators and functions that are equal from one process to the next.

Journals store these digests, so a change to what is hashed is a change of format. Pickle
will not do: it names lambdas without their code, and changes with each library's release.
"""

import functools
import hashlib
import inspect
import os
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ._code import code_summary, is_installed, names_read, source_summary, without_state

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))


def digests(value: Any) -> list[str]:
    """Return two digests: with functions known by their bytecode, and by their source."""
    exact = _Hasher(by_source=False)
    first = exact.digest(value)
    return [first, digest(value) if exact.met_code else first]


def digest(value: Any) -> str:
    return _Hasher(by_source=True).digest(value)


def _name(thing: Any) -> str:
    # Libraries move things between private modules, and a script may be run or imported.
    package = str(getattr(thing, "__module__", "")).partition(".")[0] if is_installed(thing) else ""
    return f"{package}:{getattr(thing, '__qualname__', thing.__name__)}"


class _Hasher:
    def __init__(self, by_source: bool) -> None:
        self.by_source, self.met_code = by_source, False
        self._hash = hashlib.sha256()
        self._open: set[int] = set()

    def digest(self, value: Any) -> str:
        self._add(value)
        return self._hash.hexdigest()[:32]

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
            return [_name(value)]
        if isinstance(value, functools.partial):
            return ["partial", value.func, value.args, value.keywords]
        if isinstance(value, types.MethodType):
            return [value.__func__, self._attributes(value.__self__, value.__func__)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if hasattr(value, "get_params"):
            return self._estimator(value)
        if hasattr(value, "__array__"):
            return self._table(value)
        call = inspect.getattr_static(value, "__call__", None)
        return [
            _name(type(value)),
            call if inspect.isfunction(call) else None,
            self._attributes(value, call),
        ]

    def _table(self, table: Any) -> list[Any]:
        if hasattr(table, "columns"):
            names = getattr(table, "column_names", table.columns)
            return (
                ["frame", *((name, table[name]) for name in names)]
                if len(set(names)) == len(names)
                else ["frame", list(names), np.asarray(table)]
            )
        array = np.asarray(table)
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
        return [_name(type(estimator)), params, fitted]

    def _function(self, function: types.FunctionType) -> list[Any]:
        code = function.__code__
        if is_installed(function) and "<" not in function.__qualname__:
            return [_name(function)]
        self.met_code = True
        used = {
            name: function.__globals__[name]
            for name in names_read(code)
            if name in function.__globals__
        }
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if cell != types.CellType():
                used[name] = cell.cell_contents
        body = source_summary(function) if self.by_source else code_summary(code)
        return [body, function.__defaults__, function.__kwdefaults__, without_state(used, code)]

    def _attributes(self, instance: Any, method: Any) -> Any:
        if isinstance(instance, type) or hasattr(instance, "get_params"):
            return instance
        if getattr(instance, "__dict__", None) and not isinstance(instance, np.random.RandomState):
            attributes = dict(vars(instance))
            return (
                without_state(attributes, method.__code__)
                if inspect.isfunction(method)
                else attributes
            )
        try:
            return instance.__reduce_ex__(2)[1:3]
        except Exception:  # locks, open files and the like hold nothing that defines a problem
            return None
