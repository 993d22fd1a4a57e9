"""The library's messages name keywords. A user of the command needs the flags."""

import re
import shlex
from collections.abc import Mapping

from perezfast.cli.options import READING
from perezfast.errors import Keyword, Message

_KEYWORD = re.compile(
    rf"(?<![^ (])({'|'.join(READING)})="
    r"(?:\{'(\w+)': ([^}]+)\}|(?P<value>(?=['\"\d]|-\d|\.\.\.))|(?=[ ,;:)]|$))"
)
_PHRASES = {" (overwrite=True)": "", "a DataArray": "a NetCDF file"}


def _flag(match: re.Match[str]) -> str:
    keyword, name, value = match.group(1, 2, 3)
    if name:
        return f"--{keyword} {name}={'none' if value == 'None' else value}"
    return f"--{keyword}{'' if match['value'] is None else ' '}"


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
    if isinstance(message, Message):
        message = message.for_command(as_flag)
    for ours, theirs in _PHRASES.items():
        message = message.replace(ours, theirs)
    return _KEYWORD.sub(_flag, message)
