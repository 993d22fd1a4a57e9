"""The library's messages name keywords. A user of the command needs the flags."""

import shlex
from collections.abc import Mapping

from perezfast.errors import Keyword, Message


def as_flag(keyword: Keyword) -> str:
    """``units='W m-2'`` as ``--units 'W m-2'``, ready to be pasted into a shell."""
    name, value = keyword.name.replace("_", "-"), keyword.value
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    if value is ...:
        return f"--{name}"
    if isinstance(value, Mapping):
        texts = [f"{key}={'none' if item is None else item}" for key, item in value.items()]
    else:
        texts = [",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)]
    return " ".join(f"--{name} {shlex.quote(text)}" for text in texts)


def in_flags(message: str) -> str:
    """``message`` with its keywords as flags."""
    return message.for_command(as_flag) if isinstance(message, Message) else message
