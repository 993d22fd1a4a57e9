"""Where the sections of a message lie (WMO Manual on Codes, FM 92 GRIB, editions 1 and 2).

Offsets here count from 0, where the manual's octets count from 1.
"""

import math
import re
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import BinaryIO, NamedTuple

START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)

# GRIB 2's product templates for an instant (plain, ensemble member, derived from an ensemble),
# and for a range of time, with the offset of the date on which it ends.
_INSTANT_TEMPLATES = (0, 1, 2)
_RANGE_TEMPLATES = {8: 34, 11: 37, 12: 36}
_ECMWF = (98).to_bytes(2)


class Span(NamedTuple):
    start: int
    size: int

    def read(self, file: BinaryIO) -> bytes:
        file.seek(self.start)
        return _take(file, self.size)


class Keys(NamedTuple):
    """A header cut into parts, so that equal parts need to be understood only once."""

    level_type: bytes
    parameter: bytes  # all but the grid, the dates, the step and the packing
    step: bytes
    reference: int  # the start of the forecast, in seconds since 1970


class SimplePacking(NamedTuple):
    """``stored * scale + offset``, for unsigned integers of ``bits`` bits."""

    bits: int
    scale: float
    offset: float


class Field(NamedTuple):
    """One field. A message of GRIB 2 may hold several, which share some sections."""

    edition: int
    message: Span
    identification: bytes  # in GRIB 2, the discipline and section 1
    local: bytes
    grid: bytes
    product: bytes
    representation: bytes
    bitmap: Span | None  # without its section's header, like the data; empty if it is predefined
    data: Span

    def keys(self) -> Keys:
        product = self.product
        if self.edition == 1:
            centre = product[4:5]
            parameter = product[:12] + product[20:21] + product[25:26] + product[28:]
            reference = _seconds(product[24:25] + product[12:17])
            return Keys(centre + product[9:10], parameter, centre + product[17:24], reference)
        head, template = self.identification, int.from_bytes(product[7:9])
        centre = head[6:8]
        level_type, parameter, step = product[22:23] + product[28:29], product, product
        if template in _INSTANT_TEMPLATES:
            parameter, step = product[:17] + product[22:], product[17:22]
        elif end := _RANGE_TEMPLATES.get(template):
            parameter = product[:17] + product[22:end] + product[end + 12 : end + 14]
            step = product[17:22] + product[end + 7 :]
        else:
            level_type = product
        # ECMWF names its data set in the local section. DWD writes the time of encoding there.
        parameter += head[:13] + head[20:] + (self.local if centre == _ECMWF else b"")
        return Keys(centre + level_type, parameter, centre + step, _seconds(head[13:20]))

    def simple_packing(self) -> SimplePacking | None:
        """None if it takes ecCodes to decode the values."""
        section = self.representation
        if self.edition == 1:
            if section[3] & 0xD0:  # spherical harmonics, second order, or further flags
                return None
            fraction = int.from_bytes(section[7:10]) * (-1 if section[6] & 0x80 else 1)
            reference = math.ldexp(fraction, 4 * ((section[6] & 0x7F) - 64) - 24)  # IBM's float
            binary, decimal, bits = section[4:6], self.product[26:28], section[10]
        else:
            if int.from_bytes(section[9:11]) != 0:
                return None
            (reference,) = struct.unpack(">f", section[11:15])
            binary, decimal, bits = section[15:17], section[17:19], section[19]
        if bits > 32 or (self.bitmap and not self.bitmap.size):
            return None
        if not bits:  # a constant field, to which ecCodes applies no decimal scale
            return SimplePacking(0, 1.0, reference)
        factor = 10.0 ** -_signed(decimal)
        return SimplePacking(bits, math.ldexp(factor, _signed(binary)), reference * factor)

    def as_message(self, file: BinaryIO) -> bytes:
        """A whole message that holds this field alone."""
        if self.edition == 1:
            return self.message.read(file)
        bitmap = b"\0\0\0\x06\x06\xff"
        if self.bitmap:
            bitmap = Span(self.bitmap.start - 6, self.bitmap.size + 6).read(file)
        data = Span(self.data.start - 5, self.data.size + 5).read(file)
        sections = self.identification[1:], self.local, self.grid, self.product, self.representation
        length = 16 + sum(map(len, (*sections, bitmap, data))) + 4
        head = b"GRIB\xff\xff" + self.identification[:1] + b"\x02" + length.to_bytes(8)
        return b"".join((head, *sections, bitmap, data, b"7777"))


def _signed(octets: bytes) -> int:
    """GRIB's integers have a sign bit and a magnitude."""
    magnitude = int.from_bytes(octets) & 0x7FFF
    return -magnitude if octets[0] & 0x80 else magnitude


@lru_cache(256)
def _seconds(date: bytes) -> int:
    """GRIB 1's century, year, month, day, hour and minute; or GRIB 2's year to second."""
    year = (date[0] - 1) * 100 + date[1] if len(date) == 6 else int.from_bytes(date[:2])
    month, day, hour, minute = date[2:6]
    return int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())


def _take(file: BinaryIO, size: int) -> bytes:
    octets = file.read(size) if size >= 0 else b""
    if len(octets) != size:
        raise EOFError("a message ends early")
    return octets


def _section(file: BinaryIO, least: int) -> bytes:
    """The next section of GRIB 1."""
    head = _take(file, 3)
    if (size := int.from_bytes(head)) < least:
        raise EOFError("a section is too short")
    return head + _take(file, size - 3)


def _edition_1(file: BinaryIO, start: int, length: int) -> list[Field]:
    product = _section(file, 28)
    grid = _section(file, 6) if product[7] & 0x80 else product[6:7]
    bitmap = None
    if product[7] & 0x40:
        head = _take(file, 6)
        is_predefined = any(head[4:])
        bitmap = Span(file.tell(), 0 if is_predefined else max(int.from_bytes(head[:3]) - 6, 0))
        file.seek(bitmap.start + max(int.from_bytes(head[:3]) - 6, 0))
    packing = _take(file, 11)
    size, first = int.from_bytes(packing[:3]), file.tell()
    if length & 0x800000 and size < 120:  # ECMWF's way with messages too long for three octets
        length = (length & 0x7FFFFF) * 120 - size + 4
        size = start + length - 4 - (first - 11)
    if size < 11 or first + size - 11 > start + length - 4:
        raise EOFError("a section runs past its message")
    data = Span(first, size - 11)
    return [Field(1, Span(start, length), b"", b"", grid, product, packing, bitmap, data)]


def _edition_2(file: BinaryIO, start: int, discipline: bytes) -> list[Field]:
    message = Span(start, int.from_bytes(_take(file, 8)))
    sections, fields = {2: b""}, []
    bitmap = last_bitmap = None
    at, end = start + 16, start + message.size - 4
    while at < end:
        file.seek(at)
        head = _take(file, 5)
        size, number = int.from_bytes(head[:4]), head[4]
        if size < 5 or at + size > end or not 1 <= number <= 7:
            raise EOFError("a section runs past its message")
        if number < 6:
            sections[number] = head + _take(file, size - 5)
        elif number == 6:
            indicator = _take(file, 1)[0]
            if indicator < 254:
                last_bitmap = Span(at + 6, size - 6)
            bitmap = None if indicator == 255 else last_bitmap
        elif len(sections) == 5:
            headers = discipline + sections[1], sections[2], sections[3], sections[4], sections[5]
            fields.append(Field(2, message, *headers, bitmap, Span(at + 5, size - 5)))
        at += size
    if not fields:
        raise EOFError("a message holds no field")
    return fields


def fields_at(file: BinaryIO, start: int) -> list[Field]:
    """The fields of the message that begins at ``start``. Only their headers are read."""
    file.seek(start)
    head = _take(file, 8)
    if not START.match(head):
        raise EOFError("a message is not where it was")
    if head[7] == 1:
        return _edition_1(file, start, int.from_bytes(head[4:7]))
    return _edition_2(file, start, head[6:7])


def messages_in(file: BinaryIO) -> Iterator[list[Field]]:
    """The fields of each message in turn. Padding and bulletin headers may lie between them."""
    at, is_padding = 0, True
    while True:
        file.seek(at)
        block = file.read(256)
        found = START.search(block)
        between = block[: found.start()] if found else block
        if b"7777" in between:
            raise EOFError("a message has lost its start")
        if found:
            fields = fields_at(file, at + found.start())
            at, is_padding = sum(fields[0].message), True
            if Span(at - 4, 4).read(file) != b"7777":
                raise EOFError("a message has no end")
            yield fields
        elif len(block) == 256:
            at += 248
            is_padding &= not block[:248].strip(b"\0\r\n\x03 ")
        elif is_padding and not block.strip(b"\0\r\n\x03 "):
            return
        else:
            raise EOFError("its last message has no end")
