"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import datetime
import sys
from collections import deque
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

QUIET_SECONDS = 1.0  # a job that ends sooner says nothing
STANDSTILL = 0.1  # of the time so far, with no task finished
LOG_SECONDS = 2.0, 60.0  # the least and the most between lines; within those, one for each tenth


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


class Progress:
    """Reports how far a job of ``amount`` ``unit`` has come, its rate and the time left."""

    def __init__(self, amount: int, unit: str, title: str = "") -> None:
        self._amount, self._unit, self._title = amount, unit, title
        self._bar: tqdm | None = None
        self._start = 0.0
        self._latest: tuple[float, float] | None = None
        self._marks: deque[tuple[float, float]] = deque()
        self._logged: tuple[float, float] | None = None

    def update(self, share: float) -> None:
        """Note that ``share`` is done. The first call gives what an earlier run had done."""
        now = monotonic()
        if self._latest is None:
            self._start, self._latest = now, (now, share)
            self._marks.append(self._latest)
        if share <= self._latest[1]:
            return
        elapsed, marks = now - self._start, self._marks
        # A standstill, as while kernels compile or workers start, says nothing of the pace.
        if now - self._latest[0] > STANDSTILL * elapsed:
            marks.clear()
        self._latest = now, share
        if not marks or now - marks[-1][0] > elapsed / 100:
            marks.append(self._latest)
        while len(marks) > 2 and marks[1][0] < now - elapsed / 2:  # the rate of the later half
            marks.popleft()
        if elapsed < QUIET_SECONDS:
            return
        text = self._outlook(now - marks[0][0], share - marks[0][1], share)
        if sys.stderr.isatty():
            self._draw(share, text)
        elif self._is_time_to_log(now, share):
            self._logged = now, share
            line = f"{self._title}{int(100 * share):3d}% after {_clock(elapsed)}"
            print(f"{line}, {text}" if text else line, file=sys.stderr)

    def _outlook(self, seconds: float, gained: float, share: float) -> str:
        """The rate and the time left, once the work has gone steadily for long enough to tell."""
        if seconds < QUIET_SECONDS / 2 or gained <= 0:
            return ""
        rate = gained * self._amount / seconds
        speed = f"{rate / 1e6:,.1f} million" if rate >= 1e6 else f"{rate:,.0f}"
        return f"{speed} {self._unit}/s, {_clock((1 - share) * seconds / gained)} left"

    def _is_time_to_log(self, now: float, share: float) -> bool:
        if self._logged is None:
            return share < 1
        then, before = self._logged
        least, most = LOG_SECONDS
        return share == 1 > before or now - then >= (
            least if int(10 * share) > int(10 * before) else most
        )

    def _draw(self, share: float, text: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            style = self._title + "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(
                desc=text, initial=share, total=1, bar_format=style, leave=False, miniters=0
            )
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        """Take the bar off the terminal."""
        if self._bar is not None:
            self._bar.close()
