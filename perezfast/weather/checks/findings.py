"""What a check finds, and what becomes of it: a warning, or an error under ``check="strict"``."""

from typing import NamedTuple

from perezfast.errors import InputError, Keyword, Message, Part
from perezfast.weather.request import Request

CHECKS = "warn", "strict"
AGREES, DISAGREES = "agrees with the sun", "does not fit the sun"  # how a note on a sample ends


class Finding(NamedTuple):
    """One thing that is wrong with the input."""

    cause: str
    """A word for programs, such as ``"units"`` or ``"time"``."""
    message: Message
    ruled_out: bool = False
    """Whether the sun flatly rules the input out. Otherwise this is a doubt."""

    @property
    def keywords(self) -> dict[str, object]:
        """Those that the message names, each with its advised value or else ``...``."""
        return InputError(self.message).keywords


def doubt(cause: str, *parts: Part) -> Finding:
    return Finding(cause, Message(*parts))


def ruled_out(cause: str, *parts: Part, when: bool = True) -> Finding:
    """A finding that stops a strict run; unless ``when`` is false, which makes it a doubt."""
    return Finding(cause, Message(*parts), bool(when))


class RuledOut(InputError):
    """Input that the sun rules out, under ``check="strict"``."""


def refusal(message: Part) -> RuledOut:
    return RuledOut(message, " (", Keyword("check", "warn"), " goes on all the same)")


class Inspection(Request):
    """A request that keeps what is found, where another would warn or stop, and spares no look."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.findings: list[Finding] = []

    def warn(self, *parts: Part) -> None:
        if (finding := doubt("reading", *parts)) not in self.findings:
            self.findings.append(finding)


def report(finding: Finding, request: Request, outcome: str = "") -> None:
    """Pass a finding on. ``outcome`` says what is done about it if the work goes on."""
    message = Message(finding.message, f"; {outcome}" if outcome else "")
    if isinstance(request, Inspection):
        request.findings.append(finding._replace(message=message))
    elif finding.ruled_out and request.check == "strict":
        raise refusal(finding.message)
    else:
        request.warn(message)
