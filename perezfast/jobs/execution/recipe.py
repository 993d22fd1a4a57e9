"""Writing a program for one job, and gathering the arrays that it will read."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.engine.stage import Call
from perezfast.errors import InputError, Keyword
from perezfast.jobs.execution.program import Array, Limits, Program
from perezfast.jobs.models.optimum import Candidate, Net
from perezfast.jobs.models.planes import SITE, Field, Plane
from perezfast.jobs.models.power import Power
from perezfast.jobs.models.skies import Sky
from perezfast.jobs.outputs import OUTPUTS
from perezfast.jobs.terrain.shade import Arc, Horizon, Shade
from perezfast.kernels import candidates, planes, sun
from perezfast.kernels.sky import perez

_HUGE = 1e30
ANY = Limits(-_HUGE, -_HUGE, _HUGE)
# A sensor's night offset is a few W m⁻² under zero. What is far under it is a code for "missing".
LIGHT = Limits(-50, 0, _HUGE)
# The closure bounds a wild DNI, but a wild DHI would reach the planes.
COMPONENTS = {"dni": LIGHT, "dhi": Limits(-50, 0, 3000)}


class Setting(NamedTuple):
    """What all the recipes of one job share. With no ``albedo``, the method sets it."""

    weather: xr.Dataset
    sky: Sky
    albedo: Field | None
    altitude_factor: bool
    power: Power | None
    horizon: Horizon | None = None
    regrid: Callable[[Field], Field] = lambda field: field
    """From the cells of the weather that was opened to these, which may be a DEM's."""


class Recipe:
    """A method adds the stages that give GHI, DNI, DHI and the sun; ``light_planes`` does the rest.

    ``light`` is the row that receives the weather's ``ghi``.
    """

    def __init__(
        self, setting: Setting, light: int, mounted: Sequence[Plane], outputs: Sequence[str]
    ) -> None:
        weather, sky, self.albedo, altitude_factor, power, horizon, self.regrid = setting
        self.weather, self.light, self.sky = weather, light, sky
        self._power = power if "pv_yield" in outputs else None
        self.program = Program()
        self.inputs: list[Array] = []
        self.fields: list[Array] = []
        self.sums: dict[str, slice] = {}  # where each output lies among the program's sums
        self.flags: dict[str, slice] = {}
        self._rows: dict[Hashable, tuple[int, Field]] = {}
        self._dims = weather.variables["ghi"].dims

        self.feed(weather.variables["ghi"], light, LIGHT)
        self.feed(weather.variables["lat"], at.LAT_DEGREES)
        self.feed(weather.variables["lon"], at.LON_DEGREES)
        self.once(sun.site())
        self.feed(1.0, at.ALTITUDE_FACTOR)
        if altitude_factor:
            if not (sky.has_clearness and self.feed_altitude()):
                raise InputError(
                    Keyword("altitude_factor", True),
                    " needs a Perez sky, and ",
                    Keyword("altitude"),
                    " in metres",
                )
            self.once(perez.altitude_factor())

        self._on_plane = [name for name in outputs if OUTPUTS[name].on_plane]
        self._planes = list(mounted) if self._on_plane else []
        self.program.planes = len(self._planes)
        for name in outputs:
            self.sums[name] = self._new_sums(len(mounted) if name in self._on_plane else 1)
        is_shaded = horizon and any(OUTPUTS[n].on_plane or OUTPUTS[n].of_horizon for n in outputs)
        self.shade = Shade(self.program, self.feed, horizon) if horizon and is_shaded else None
        self._mounted = False
        self._single: dict[int, Plane] = {}  # by number: the planes that have rows of their own
        self._nets: list[Callable[[float, int], Call]] = []  # each sums many, given the weights

    def _new_sums(self, count: int) -> slice:
        self.program.sums += count
        return slice(self.program.sums - count, self.program.sums)

    def feed(self, value: Field, row: int | None = None, limits: Limits = ANY) -> int:
        """Have ``value`` put in ``row``, or in a row of its own, and return the row.

        ``limits`` apply to a value that varies in time: outside them, the step is missing.
        """
        if row is None:
            key = ("field", id(value)) if isinstance(value, xr.Variable) else value
            if key not in self._rows:
                self._rows[key] = self.feed(value, self.program.new_row(), limits), value
            return self._rows[key][0]
        if not isinstance(value, xr.Variable):
            self.program.constants[row] = float(value)
            return row
        if SITE in value.dims:
            self.program.fields.append(row)
            self.fields.append(value.values)
            return row
        order = [value.dims.index(dim) for dim in self._dims if dim in value.dims]
        array = value.data.transpose(order) if order != sorted(order) else value.data
        if value.ndim < len(self._dims):
            array = array[tuple(slice(None) if d in value.dims else np.newaxis for d in self._dims)]
        if self._dims[0] in value.dims:
            self.program.inputs.append((row, limits))
            self.inputs.append(array)
        else:
            self.program.fields.append(row)
            self.fields.append(array)
        return row

    def feed_altitude(self) -> bool:
        """Feed the altitude, and say whether the weather has one."""
        known = "altitude" in self.weather.variables
        if known and at.ALTITUDE not in self.program.fields:
            self.feed(self.weather.variables["altitude"], at.ALTITUDE)
        return known

    def once(self, call: Call) -> None:
        """Run ``call`` once for each cell, before the first step."""
        self.program.setup.append(call)

    def add(self, call: Call, *, substep: int = 0, by_latitude: bool = False) -> None:
        """Run ``call`` at each step, with the solar terms of ``substep``."""
        self.program.calls.append(call._replace(substep=substep, by_latitude=by_latitude))

    def _add_up(
        self, total: int, row: int, gate: int, weight: float = 1, weight_row: int | None = None
    ) -> None:
        call = tiles.accumulate(row, gate, weight)
        if weight_row is not None:
            call = tiles.accumulate_weighted(row, gate, weight, weight_row)
        self.program.calls.append(call._replace(total=total))

    def collect(self, name: str, row: int, weight: float = 1) -> None:
        """Add ``row`` to the step's mean of the output ``name``, if that is wanted."""
        if name in self.sums:
            self._add_up(self.sums[name].start, row, self.light, weight)

    def flag(self, meaning: str, row: int) -> None:
        """Raise the flag ``meaning`` where ``row`` is 1."""
        self.flags[meaning] = self._new_sums(1)
        self._add_up(self.flags[meaning].start, row, self.light)

    def _angle_row(self, angle: Field | list[xr.Variable]) -> int:
        if not isinstance(angle, list):
            return self.feed(angle)
        row = self.program.new_row()
        self.add(tiles.pick_month(row, tuple(map(self.feed, angle))))
        return row

    def _mount_net(self, first: int, net: Net) -> None:
        """Have the candidates from plane ``first`` on summed together (kernels/candidates.py)."""
        program, total = self.program, self.sums["poa_global"].start + first
        facing, *_ = (program.new_row() for _ in range(candidates.ROWS))
        azimuth = self.feed(net.azimuth)
        moves = azimuth in dict(program.inputs)
        (program.calls if moves else program.setup).append(candidates.face(azimuth, facing))
        linear = self._new_sums(candidates.LINEAR_SUMS).start - total
        shape = linear, len(net.tilts), len(net.turns), net.sines_and_cosines
        program.closing.append(candidates.complete(*shape)._replace(total=total))
        self._nets.append(
            lambda weight, row: candidates.gather(facing, weight, row, *shape)._replace(total=total)
        )

    def _mount(self, usual_planes: bool) -> None:
        self._mounted = True
        program, power = self.program, self._power
        in_nets = usual_planes and self._on_plane == ["poa_global"]
        for k, plane in enumerate(self._planes):
            if not (in_nets and isinstance(plane, Candidate)):
                self._single[k] = plane
            elif plane.net:
                self._mount_net(k, plane.net)
        program.planes = len(self._single)
        if self._planes and self.albedo is not None:
            self.feed(self.albedo, at.ALBEDO, Limits(-0.01, 0, 1.01))
        if power:
            self.feed(power.temp_air, at.TEMP_AIR, Limits(-100, -100, 100))
            self.feed(power.wind_speed, at.WIND_SPEED, Limits(-1, 0, 200))
        for k, plane in enumerate(self._single.values()):
            rows = self._angle_row(plane.tilt), self._angle_row(plane.azimuth)
            moves = isinstance(plane.tilt, list) or bool(dict(program.inputs).keys() & rows)
            calls = [planes.mount(*rows), power.tilted if power else None]
            calls.append(self.shade.view(k) if self.shade and not plane.turn else None)
            (program.calls if moves else program.setup).extend(
                call._replace(plane=k) for call in calls if call
            )

    @property
    def still_planes(self) -> bool:
        """Whether each plane is fixed, and gives outputs that are linear in its light."""
        return not (self._power or self.shade or any(plane.turn for plane in self._planes))

    def light_planes(
        self,
        weight: float = 1,
        substep: int = 0,
        *,
        weight_row: int | None = None,
        skip: Collection[str] = (),
        zenith: bool = False,
        plane: Callable[[int], Call] | None = None,
        arc: Arc | None = None,
    ) -> None:
        """Add the sky and each plane, and add each output but ``skip`` to the step's mean.

        ``weight`` is the moment's part of the step, and ``weight_row`` holds a further factor on
        it for each cell. ``zenith`` says that the sun's zenith angle is already set. ``plane``
        lights each plane under a sky that the method has already set. ``arc`` is the part of
        the sun's path that a horizon is held against, if that is not the step's.
        """
        if not self._mounted:
            self._mount(plane is None and self.sky.plane is planes.plane and not self.shade)
        calls, power, shade = self.program.calls, self._power, self.shade

        def add_up(name: str, k: int = 0) -> None:
            row = OUTPUTS[name].row + (shade.first if shade and OUTPUTS[name].of_horizon else 0)
            self._add_up(self.sums[name].start + k, row, at.GHI, weight, weight_row)

        needs_sky = self._planes or not all(OUTPUTS[name].is_radiation for name in self.sums)
        if needs_sky and not plane:
            wanted = (c for c in self.sky.calls if not (zenith and c.stage is sun.zenith))
            calls.extend(call._replace(substep=substep) for call in wanted)
        for name in self.sums:
            if name not in (*skip, *self._on_plane):
                add_up(name)
        parts = planes.FOR_POWER if power else planes.SUM_ONLY
        parts = planes.ALL_PARTS if set(self._on_plane) - {"poa_global", "pv_yield"} else parts
        if shade:
            parts = planes.ALL_PARTS
            shade.follow_sun(arc, substep)
        light = (plane or self.sky.plane)(parts)
        for gather in self._nets:
            call = gather(weight, self.feed(1.0) if weight_row is None else weight_row)
            calls.append(call._replace(substep=substep))
        for slot, (k, (_, _, turn)) in enumerate(self._single.items()):
            own = [
                turn,
                light,
                *([turn and shade.view(slot), shade.on(slot)] if shade else []),
                *([turn and power.tilted, power.lit, power.inverter] if power else []),
            ]
            calls.extend(call._replace(plane=slot, substep=substep) for call in own if call)
            for name in self._on_plane:
                add_up(name, k)
