"""Where stages find their operands.

A stage is called with ``work``, the rows of one block of 16 cells; ``own``, the rows of the plane
that it serves; and ``step``, the solar terms that depend on time alone.
Irradiance is in W m⁻² and angles are in radians, unless a name says otherwise.
"""

from itertools import count

_row = count()

# Weather. A cell with a missing input has 1 in MISSING and 0 in GHI.
GHI, DNI, DHI, ALBEDO, PRESSURE, TEMP_AIR, WIND_SPEED, MISSING = (next(_row) for _ in range(8))
# The input's means, where a step is divided and the rows above hold one substep.
MEAN_GHI, MEAN_DNI, MEAN_DHI = (next(_row) for _ in range(3))
# Sums over substeps, by which they are normalised.
TOTAL_SHARE, TOTAL_BEAM = (next(_row) for _ in range(2))
# The site: degrees and metres as given, and what follows from them.
LAT_DEGREES, LON_DEGREES, ALTITUDE = (next(_row) for _ in range(3))
SIN_LAT, COS_LAT, SIN_LON, COS_LON, ALTITUDE_FACTOR = (next(_row) for _ in range(5))
# Not numbers, but the address of the work rows of a block that has the same latitudes.
LEADER = next(_row)
# The unit vector to the sun, so UP is cos z; and the sunlit fraction of the step.
EAST, NORTH, UP, SUNLIT, ZENITH = (next(_row) for _ in range(5))
# The average day: its sunset hour angle, and its clearness index.
SUNSET, DAY_CLEARNESS = (next(_row) for _ in range(2))
# A value that a step shows its neighbours in time, and theirs; NaN where there is none.
SHOWN, SHOWN_BEFORE, SHOWN_AFTER = (next(_row) for _ in range(3))
# The sky's three parts, before a plane's view of each is applied; and Perez's parameters.
ISOTROPIC, CIRCUMSOLAR, HORIZON = (next(_row) for _ in range(3))
EPSILON, DELTA, F1, F2 = (next(_row) for _ in range(4))
# The plane that was last evaluated.
POA_GLOBAL, POA_DIRECT, POA_DIFFUSE, POA_SKY, POA_GROUND = (next(_row) for _ in range(5))
POA_ISOTROPIC, POA_CIRCUMSOLAR, POA_HORIZON, COS_INCIDENCE = (next(_row) for _ in range(4))
PV_YIELD = next(_row)  # in W per kW of rated power
WORK_ROWS = next(_row)

# A plane's own rows: its unit normal now, and the tilt and azimuth that it is mounted at.
NORMAL_EAST, NORMAL_NORTH, NORMAL_UP, SIN_TILT = range(4)
SIN_MOUNT_TILT, COS_MOUNT_TILT, SIN_MOUNT_AZIMUTH, COS_MOUNT_AZIMUTH = range(4, 8)
# The fractions of diffuse light that a module's glass lets through.
SKY_PASSED, GROUND_PASSED = range(8, 10)
PLANE_ROWS = 10

_field = count()

# A step's numbers: the hour angle at Greenwich in its middle, and half its length as an angle.
HOUR_ANGLE, SIN_HOUR, COS_HOUR, HALF_STEP, SIN_HALF, COS_HALF = (next(_field) for _ in range(6))
SIN_DECLINATION, COS_DECLINATION = (next(_field) for _ in range(2))
# Extraterrestrial normal irradiance, and its ratio to the solar constant.
EXTRA, DISTANCE_FACTOR = (next(_field) for _ in range(2))
# The step's weight in a sum, and 1 if the step before it in the input is its neighbour in time.
WEIGHT, FOLLOWS = (next(_field) for _ in range(2))
MONTH = next(_field)  # counted among the months of the year that the input has
STEP_FIELDS = next(_field)
