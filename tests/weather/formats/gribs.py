"""GRIB messages written by ecCodes."""

import eccodes
import numpy as np

LATS, LONS = np.linspace(54, 48, 7), np.linspace(5, 15, 11)
REGULAR = {
    "Ni": LONS.size,
    "Nj": LATS.size,
    "latitudeOfFirstGridPointInDegrees": LATS[0],
    "latitudeOfLastGridPointInDegrees": LATS[-1],
    "longitudeOfFirstGridPointInDegrees": LONS[0],
    "longitudeOfLastGridPointInDegrees": LONS[-1],
    "iDirectionIncrementInDegrees": 1.0,
    "jDirectionIncrementInDegrees": 1.0,
}
NOAA = {"centre": 7, "tablesVersion": 2, "localTablesVersion": 1}
NOAA_FLUX = NOAA | {"parameterCategory": 4, "parameterNumber": 192}


def mean_over(hours):
    return {
        "productDefinitionTemplateNumber": 8,
        "typeOfStatisticalProcessing": 0,
        "stepRange": hours,
    }


def message(values, keys, sample="regular_ll_sfc_grib2", grid=REGULAR, packing=None):
    """NaN goes into a bitmap."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in ({"dataDate": 20200601, "dataTime": 0} | grid | keys).items():
        eccodes.codes_set(handle, key, value)
    values = np.asarray(values, float)
    if not values.ndim:
        values = np.full(LATS.size * LONS.size, values)
    if np.isnan(values).any():
        eccodes.codes_set(handle, "bitmapPresent", 1)
        eccodes.codes_set(handle, "missingValue", 1e20)
    eccodes.codes_set_values(handle, np.nan_to_num(values.ravel(), nan=1e20))
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
    written = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return written


def decoded(written):
    """Latitude, longitude and value of each point, by ecCodes."""
    handle = eccodes.codes_new_from_message(written)
    eccodes.codes_set(handle, "missingValue", 1e20)
    lat, lon, values = (
        eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes", "values")
    )
    eccodes.codes_release(handle)
    return lat, lon, np.where(values == 1e20, np.nan, values)


def era5_messages(ghi):
    """Hourly totals, as steps 1 to 12 of forecasts from 06 and 18 UTC."""
    for time, field in zip(ghi.indexes["time"], ghi.values, strict=True):
        step = (time.hour - 7) % 12 + 1
        start = time - np.timedelta64(step, "h")
        keys = {"paramId": 169, "dataDate": int(f"{start:%Y%m%d}"), "dataTime": start.hour * 100}
        keys |= {"stepType": "accum", "stepRange": f"{step - 1}-{step}", "bitsPerValue": 16}
        yield message(field * 3600, keys, "regular_ll_sfc_grib1")
