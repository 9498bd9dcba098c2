"""Whether a band that is labelled alpha is a picture's transparency, or data.

GDAL gives that label to the fourth of any four bands of bytes, so the pixels have to tell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .band import Band

# Windows that are looked at, evenly spread. They are the whole of all but a large raster.
_WINDOWS = 12


class Alpha(NamedTuple):
    """How to read the band of that number: whether it is data, and whether its zeros are gaps in every band.

    `doubt` is a warning, where another reading is plausible and would give other ground.
    """

    band: int
    is_data: bool
    masks: bool
    doubt: str = ""


def read_alpha(bands: list[Band]) -> Alpha | None:
    """Judge the band of a file that is labelled alpha, if it has one."""
    band = next((one for one in bands[1:] if one.colour == "alpha"), None)
    if band is None:
        return None
    alpha, first, beneath_is_blank = _sample(band, bands)
    shown = alpha[(alpha != 0) & (first != band.nodata)]
    by_default = len(bands) == 4 and band.dtype == np.uint8
    mostly_opaque = np.isin(shown, _opaque(band)).sum() > len(shown) / 2
    is_picture = mostly_opaque or (not by_default and len(np.unique(shown)) < 2)
    # As in GDAL, a no-data value overrules the label.
    overruled = band.nodata is not None
    if alpha.all():
        is_data = not is_picture or alpha.min() != alpha.max()
        return Alpha(band.index, is_data, masks=is_picture and not overruled)
    if is_picture and (beneath_is_blank or not (by_default or overruled)):
        return Alpha(band.index, is_data=False, masks=True)
    if overruled and not is_picture:
        return Alpha(band.index, is_data=True, masks=False)

    said = f"Band {band.index} of {band.name} is labelled as transparency"
    relabel = f"gdal_translate -colorinterp_{band.index} undefined"
    if beneath_is_blank:
        doubt = (
            f"{said}, but holds other values too. It was read as data, and pixels that are blank in every "
            f"band as gaps. If those are data too, remove the label: {relabel}."
        )
        return Alpha(band.index, is_data=True, masks=True, doubt=doubt)
    if is_picture and not overruled:
        doubt = f"{said}, so its zeros are gaps in every band. If it is data, remove the label: {relabel}."
        return Alpha(band.index, is_data=False, masks=True, doubt=doubt)
    reason = "the file has a no-data value" if overruled else "it looks like measurements"
    doubt = (
        f"{said}, but was read as data, since {reason}. If its zeros mark gaps, set those pixels to no-data "
        "in a GIS."
    )
    return Alpha(band.index, is_data=True, masks=False, doubt=doubt)


def _opaque(band: Band) -> list[int]:
    return [255, 65535] if band.dtype.kind == "f" else [255, np.iinfo(band.dtype).max]


def _sample(band: Band, bands: list[Band]) -> tuple[np.ndarray, np.ndarray, bool]:
    """Pixels of the alpha band and of the first, and whether all is black, white or no-data where it is 0."""
    windows = [window for strip in band.strips(band.whole) for window in strip]
    alphas, firsts, is_blank = [], [], True
    for at in np.unique(np.linspace(0, len(windows) - 1, _WINDOWS).round().astype(int)):
        alpha = band.pixels(band.index, windows[at]).ravel()
        others = [one.pixels(one.index, windows[at]).ravel() for one in bands[:3] if one is not band]
        beneath = np.stack([values[alpha == 0] for values in others])
        blanks = [0, *_opaque(band), band.nodata or 0]
        is_blank &= bool((np.isin(beneath, blanks) & (beneath == beneath[0]) | np.isnan(beneath)).all())
        alphas.append(alpha)
        firsts.append(others[0])
    return np.concatenate(alphas), np.concatenate(firsts), is_blank
