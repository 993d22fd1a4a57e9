"""The names that keywords and flags choose from. It imports nothing heavy, for ``--help``."""

from typing import Literal, TypeAlias

SkyName: TypeAlias = Literal[
    "perez",
    "perez_driesse",
    "perez1987",
    "perez1987_point",
    "perez1986",
    "isotropic",
    "haydavies",
    "klucher",
    "reindl",
]
DecompositionName: TypeAlias = Literal[
    "dirint", "disc", "disc_corrected", "erbs", "erbs_driesse", "skartveit_olseth"
]
MethodName: TypeAlias = Literal["distribution", "sse"]
DiffuseName: TypeAlias = Literal["erbs", "page"]
DirectName: TypeAlias = Literal["retscreen", "staylor"]
Aggregate: TypeAlias = Literal["day", "month", "year", "climatology", "all", "interannual"]
ExtremeYear: TypeAlias = Literal["minimum_year", "maximum_year"]
