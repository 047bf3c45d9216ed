"""The attributes that a result carries. docs/formats.md describes them."""

from math import prod
from typing import Any

import xarray as xr

from ..version import RESULT_FORMAT, __version__

FIELDS = ["u", "v"]
CARRIED = "carried_force"
_IN_VERSION_1 = {"u", "v", "covariance", "joint_covariance", "error", "order", "local_order"}


def labelled(result: xr.Dataset, description: dict[str, Any], **settings: Any) -> xr.Dataset:
    """The result with its problem's description and its settings, as netCDF can store them."""
    result.attrs = description | {"sdwe_version": __version__}
    for name, value in settings.items():
        value = value[0] if isinstance(value, tuple) and len(value) == 1 else value
        result.attrs[name] = str(value) if isinstance(value, int) and value >= 2**31 else value
    result.attrs["format_version"] = _lowest_format(result)
    return result


def require_known_format(name: str, run: xr.Dataset) -> None:
    if (version := run.attrs.get("format_version", 1)) > RESULT_FORMAT:
        raise ValueError(f"{name} has format version {version}; upgrade sdwe")


def per_axis(modes: tuple[int, ...]) -> float:
    """One count for all axes: their geometric mean."""
    return modes[0] if len(set(modes)) == 1 else prod(modes) ** (1 / len(modes))


def _lowest_format(result: xr.Dataset) -> int:
    """The first that holds the result, so that it joins and opens with older ones."""
    attrs, variables = result.attrs, result.variables
    has_running = any("running" in variable.attrs for variable in variables.values())
    if has_running or attrs.keys() & {"g", "force", "completed_from"}:
        return 3
    names = {str(name).removesuffix("_low").removesuffix("_high") for name in result.data_vars}
    has_zero = "eigenvalue" in variables and 0 in variables["eigenvalue"].values
    is_wider = attrs.keys() & {"damping", "stiffness", "start_time"} or names - _IN_VERSION_1
    return 2 if is_wider or has_zero or ", boundary=" in attrs["domain"] else 1
