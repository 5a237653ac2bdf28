"""A problem given as a dict, written out as the file that the solver reads."""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import real_array
from ._errors import InputError, place

# Arrays with more entries go into .npy files, as the text of a problem has a limit on its size.
_MOST_INLINE = 400

Keys = tuple[str, ...]


class ProblemFile:
    """The TOML of a dict. Each value has a line of its own, so that a place in the file leads back to its key."""

    def __init__(self, problem: Mapping[str, Any], path: Path) -> None:
        self.path = path
        self._lines: list[tuple[Keys, str, int]] = []  # The keys, the text, and where a formula starts in it, or 0
        self._tables: dict[str, Keys] = {}
        self._add_table((), problem)
        path.write_text("".join(text + "\n" for _, text, _ in self._lines), encoding="utf-8")

    def locate(self, source: str, line: int | None, column: int | None) -> tuple[str, int | None, int | None]:
        """A place in one of these files as an entry of the dict, and the column in its formula. Others stay as they are."""
        if source in self._tables:
            return _entry(self._tables[source]), None, None
        if source != str(self.path):
            return source, line, column
        if line is None or line > len(self._lines):
            return _entry(()), None, None
        keys, text, start = self._lines[line - 1]
        if not start or column is None or column <= start:
            return _entry(_keys_up_to(keys, column or len(text))), None, None
        return _entry(keys), None, len(re.sub(r"\\(u....|.)", "_", text[start:column - 1])) + 1

    def relocate(self, message: str) -> str:
        """Rewrites the places that a message names."""
        def rewrite(match: re.Match[str]) -> str:
            return place(*self.locate(str(self.path), int(match[1]), int(match[2])))
        return re.sub(re.escape(str(self.path)) + r":(\d+):(\d+)", rewrite, message)

    def _add_table(self, keys: Keys, table: Mapping[Any, Any]) -> None:
        """Dotted keys, unlike sections, keep the order of the dict whatever its values are."""
        for key, value in table.items():
            if not isinstance(key, str):
                raise InputError(f"the key {key!r} must be a string", _entry(keys))
            inner = (*keys, key)
            if isinstance(value, Mapping):
                count = len(self._lines)
                self._add_table(inner, value)
                if len(self._lines) == count:
                    self._add_line(inner, "{}")
            elif value is not None:
                self._add_value(inner, value)

    def _add_value(self, keys: Keys, value: object) -> None:
        if _names_a_file(keys):
            self._add_line(keys, _quote(self._file(keys, value)))
        elif isinstance(value, str):
            self._add_line(keys, _quote(value), is_formula=True)
        elif _is_large(value):
            self._add_line(keys, f"{{ file = {_quote(self._save_table(keys, value))} }}")
        else:
            self._add_line(keys, _literal(value, _entry(keys)))

    def _add_line(self, keys: Keys, value: str, is_formula: bool = False) -> None:
        name = ".".join(map(_quote, keys)) + " = "
        self._lines.append((keys, name + value, len(name) + 1 if is_formula else 0))

    def _file(self, keys: Keys, value: object) -> str:
        """A path in a dict is relative to the current folder, and not to the file that stands in for the dict."""
        if isinstance(value, (str, os.PathLike)):
            return os.path.abspath(value)
        if keys[0].lower() == "solver":
            raise InputError("in the table this is a path; pass a policy or a result as the keyword start_from", _entry(keys))
        return self._save_table(keys, value)

    def _save_table(self, keys: Keys, value: object) -> str:
        path = self.path.with_name(f"{self.path.stem}-{len(self._tables) + 1}.npy")
        np.save(path, real_array(value, _entry(keys)))
        self._tables[str(path)] = keys
        return path.name


def formula(value: object, name: str) -> str:
    """A number or an array as a formula. A flat array is a column, as in a problem file."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return str(int(value))
    array = real_array(value, name)
    if array.ndim > 2 or array.size == 0 or np.isnan(array).any():
        raise InputError("give a number, a vector or a matrix, with no nan", name)
    rows = (", ".join(map(repr, row)) for row in array.reshape(len(np.atleast_1d(array)), -1).tolist())
    return f"[{'; '.join(rows)}]" if array.ndim else next(rows)


def _names_a_file(keys: Keys) -> bool:
    keys = tuple(key.lower() for key in keys)
    return keys in (("initial", "samples"), ("solver", "start_from")) or (len(keys) > 2 and keys[-1] == "file")


def _is_large(value: object) -> bool:
    """Lists may hold formulas, and only the text can hold an infinite bound."""
    return (isinstance(value, np.ndarray) and value.size > _MOST_INLINE and value.dtype.kind in "biuf"
            and not np.isinf(value).any())


def _literal(value: object, name: str) -> str:
    if isinstance(value, (str, os.PathLike)):
        return _quote(os.fspath(value))
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(_literal(item, name) for item in value)}]"
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        return _literal(value.tolist(), name)
    if callable(value):
        raise InputError('a Python function cannot be differentiated or exported; write a formula, such as "sin(x)"', name)
    return _literal(real_array(value, name).tolist(), name)


def _quote(text: str) -> str:
    """JSON's escapes are TOML's too, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _keys_up_to(keys: Keys, column: int) -> Keys:
    """The dotted keys of a line that start at or before a column."""
    return tuple(key for i, key in enumerate(keys) if sum(len(_quote(before)) + 1 for before in keys[:i]) < column)


def _entry(keys: Keys) -> str:
    return "problem" + "".join(f"[{key!r}]" for key in keys)
