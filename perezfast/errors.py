"""What perezfast raises and warns when its input is at fault.

A message is made of parts: text, and the keywords that it advises. Python shows a keyword as
``label='end'``, and the command line as ``--label end``::

    raise InputError("the time stamps are in doubt: give ", Keyword("label", "end"))
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import EllipsisType


@dataclass(frozen=True)
class Keyword:
    """A keyword argument that a message names, with the value that it advises, if any."""

    name: str
    value: object | EllipsisType = ...

    def __str__(self) -> str:
        if self.value is ...:
            return f"{self.name}="
        value = dict(self.value) if isinstance(self.value, Mapping) else self.value
        return f"{self.name}={value!r}"


@dataclass(frozen=True)
class Either:
    """Words that differ between Python and the command line, and that name no keyword."""

    python: str
    command: str

    def __str__(self) -> str:
        return self.python


class Message(str):
    """Text that remembers its parts. A message may be a part of another; an f-string forgets."""

    parts: tuple[str | Keyword | Either, ...]

    def __new__(cls, *parts: "Part") -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(
            each
            for part in parts
            for each in (part.parts if isinstance(part, Message) else (part,))
        )
        return message

    def __getnewargs__(self) -> tuple:
        return self.parts

    def join_parts(self, messages: Collection["Part"]) -> "Message":
        """As ``join``, but keeping the keywords."""
        return Message(*[part for message in messages for part in (self, message)][1:])

    def for_command(self, flag: Callable[[Keyword], str]) -> str:
        """The text, with each keyword as ``flag`` spells it."""
        return "".join(
            flag(part) if isinstance(part, Keyword) else getattr(part, "command", str(part))
            for part in self.parts
        )


Part = str | Keyword | Either


class _Advising(Exception):
    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))

    @property
    def message(self) -> Message:
        return Message(*self.args)

    @property
    def keywords(self) -> dict[str, object]:
        """The keywords that the message names, each with its advised value or else ``...``."""
        named = [part for part in self.message.parts if isinstance(part, Keyword)]
        return {keyword.name: keyword.value for keyword in reversed(named)}


class InputError(_Advising, ValueError):
    """Input that cannot be used. The message is one line, and names the cause and the fix.

    ``keywords`` maps the keywords that would mend it to their advised values.

    >>> error = InputError("the time stamps are in doubt: give ", Keyword("label", "end"))
    >>> str(error), error.keywords
    ("the time stamps are in doubt: give label='end'", {'label': 'end'})
    """


class MissingFileError(InputError, FileNotFoundError):
    """A path or pattern that matches no file."""


class InputWarning(_Advising, UserWarning):
    """Input that can be used, but looks wrong. It has ``keywords`` as ``InputError`` has.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=InputWarning):
    ...     warnings.warn(InputWarning("not shown"))
    """


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for work that needs an extra which is not installed."""
    return InputError(f"{purpose} needs the extra {extra!r}: pip install 'perezfast[{extra}]'")


def check_choice(keyword: str, value: object, valid: Collection[str]) -> str:
    """Return ``value`` if it is one of ``valid``; otherwise raise an error that lists them."""
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"unknown {keyword} {value!r}: choose from {', '.join(valid)}")
    return value
