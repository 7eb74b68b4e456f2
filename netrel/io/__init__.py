"""Networks in files. `formats` lists the formats, and `vocabulary` the names of columns."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netrel.base.errors import InputError
from netrel.base.quantities import checked_probability
from netrel.io import files, formats, hints
from netrel.model.interchange import as_network
from netrel.model.network import Network
from netrel.model.outage import OutageData
from netrel.model.system import System
from netrel.runtime.collector import collector_paused

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read", "write"]


def read(
    path: str | os.PathLike[str],
    *,
    availability: float | None = None,
    format: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    outages: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    link_outage: OutageData | None = None,
    supply_outage: OutageData | None = None,
    minimum_outputs: bool = False,
    shunts: bool | None = None,
    top: str | None = None,
    mission_hours: float | None = None,
) -> Network | System:
    r"""Read a network from a file or a folder, or a system from a fault tree.

    Parameters
    ----------
    path : str or path
        A table or a folder of tables, a workbook, netrel's JSON, GML, GraphML, node-link JSON, an
        edge list, a matrix, DIMACS, MATPOWER (.m), PSS/E (.raw), EPANET (.inp), pandapower's JSON,
        PRAS (.pras), a folder of PyPSA or RTS-GMLC, or an Open-PSA fault tree (.xml).
    availability : float, optional
        The availability of the links that state no outage data.
    format : str, optional
        Overrules suffix and content, as in "dimacs" or "edgelist:capacity".
    columns : mapping, optional
        Renames columns or attributes, as in {"MTTR": "mttr_hours"}.
    encoding : str, optional
        The code page of text files.
    outages : path or DataFrame, optional
        For a case of MATPOWER, PSS/E, pandapower or PyPSA, outage data by branch and generator.
    link_outage, supply_outage : mapping, optional
        For a case, the outage keywords of the parts that have none.
    minimum_outputs : bool, default False
        For a case, make Pmin binding.
    shunts : bool, optional
        For a case, make demands of shunt conductances.
    top : str, optional
        For a fault tree, its top gate.
    mission_hours : float, optional
        For a fault tree, its `<system-mission-time>` in hours.

    Returns
    -------
    Network or System
        For a fault tree, a `System` that fails when the top event occurs.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "lines.csv").write_text("From,To,Circuits,FOR (%)\na,b,2,1.5")
    ...     read(Path(folder, "lines.csv"))
    <Network: 2 nodes, 2 links, 0 supplies, 0 demands>
    """
    place = _as_path(path)
    for_cases: dict[str, Any] = {
        "outages": outages,
        "link_outage": link_outage,
        "supply_outage": supply_outage,
        "minimum_outputs": minimum_outputs or None,
        "shunts": shunts,
        "top": top,
        "mission_hours": mission_hours,
    }
    given = {option: value for option, value in for_cases.items() if value is not None}
    if availability is not None:
        availability = checked_probability(availability, "availability")
    files.refuse_other_spreadsheets(place)
    with hints.given(encoding, columns), collector_paused():
        return _read(place, availability, given, format)


def _read(
    place: Path, availability: float | None, given: dict[str, Any], wish: object
) -> Network | System:
    chosen, variant = (None, "") if wish is None else formats.named(wish)
    try:
        if not place.exists():
            raise InputError(f"{place}: no such file or folder")
        chosen = chosen or formats.of_path(place)
        if refused := [option for option in given if option not in chosen.options]:
            raise formats.refusal(place, refused)
        reader = chosen.load().read
        if chosen.variants:
            net: Network | System = reader(place, availability, variant, **given)
        else:
            net = reader(place, availability=availability, **given)
    except OSError as error:
        raise InputError(f"{error.filename or place}: cannot read it ({error.strerror})") from error
    return net


def write(net: object, path: str | os.PathLike[str]) -> None:
    """Write a network as .json, .xlsx, a .csv or .tsv of links, or, with no suffix, a folder.

    A format that cannot hold the network is refused, and a failed write changes nothing.
    """
    network, place = as_network(net), _as_path(path)
    is_folder = not place.suffix or os.fspath(path).endswith(("/", os.sep))
    files.refuse_other_spreadsheets(place)
    try:
        formats.to_write(place, is_folder=is_folder).load().write(network, place)
    except OSError as error:
        raise InputError(f"{place}: cannot write it ({error.strerror})") from error
    except UnicodeEncodeError as error:
        text = error.object[error.start : error.end]
        raise InputError(f"{place}: a name holds {text!r}, which is not text; rename it") from error


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"{path!r} is not a path; name a file or a folder")
    return Path(path).expanduser()
