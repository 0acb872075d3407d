"""Every format that xseis reads or writes. A new one is a module, and a line here."""

from functools import partial
from pathlib import Path

from xseis.core import Source, XseisError

from .correlations import _msnoise, _noisepy
from .correlations._sac_stacks import read_any_stack
from .dispersion import _dsurftomo, _period_lists, _surf96, _writers
from .dispersion._table import read_dispersion_table
from .events._read_sac import read_receiver_functions
from .events._write_sac import write_sac
from .files._format import Family, Format, opens_with
from .files._paths import find_files
from .maps._shapes import write_geojson, write_kml
from .models import _emc, _locators, _model96, _write_table
from .models._table import read_model_table
from .netcdf._saved import load, save
from .pairs._egf_analysis import is_egf_curve, read_egf_curve, read_egf_stack
from .picks import _found, _hypodd, _lotos, _nonlinloc, _station0, _tomodd, _velest
from .picks._csv import write_events
from .picks._found import bulletin, events_by_obspy, later, sites_by_obspy
from .picks._quakeml import write_quakeml
from .traces._sac import is_sac
from .traces._streams import write_miniseed
from .waveforms import _inventory, _pole_zero, _station_text
from .waveforms._miniseed import scan_miniseed
from .waveforms._sac import scan_sac

_binary = partial(Format, binary=True)
_SEED, _STATIONXML = opens_with(rb"\d{6}V"), opens_with(rb".*<(\w+:)?FDSNStationXML")
_XML = opens_with(rb"\s*<")
#: The rank of a model that stands among the settings of a program that locates earthquakes.
IN_SETTINGS = 1

# fmt: off
SAVED = Family("any product", "load", "save", [
    _binary("netCDF", None, load, save, (".nc",)),
])
WAVEFORMS = Family("waveforms", "open_waveforms", "to_stream", [
    _binary("SAC", is_sac, scan_sac),
    _binary("miniSEED", None, scan_miniseed, write_miniseed, (".mseed",)),
])
INVENTORIES = Family("station metadata", "open_waveforms", None, [
    _binary("dataless SEED", _SEED, partial(_inventory.by_obspy, kind="SEED")),
    _binary("SAC", is_sac, _inventory.read_sac_header),
    _binary("StationXML", _STATIONXML, partial(_inventory.by_obspy, kind="STATIONXML")),
    _binary("other XML", _XML, partial(_inventory.by_obspy, kind=None)),
    Format("SAC pole-zero", _pole_zero.is_pole_zero, _pole_zero.read_pole_zero),
    Format("RESP", _inventory.is_resp, _inventory.read_resp),
    Format("FDSN text", _station_text.is_station_text, _station_text.read_station_text),
    _binary("table", None, _inventory.read_positions),
])
CORRELATIONS = Family("correlations", "read_correlations", "write_sac", [
    _binary("SAC", is_sac, read_any_stack, write_sac),
    _binary("NoisePy ASDF", _noisepy.is_asdf, _noisepy.read_asdf),
    _binary("NoisePy NumPy", _noisepy.is_archive, _noisepy.read_archive),
    _binary("MSNoise miniSEED", _msnoise.is_miniseed, _msnoise.read_miniseed),
    _binary("MSNoise netCDF", _msnoise.is_netcdf, _msnoise.read_netcdf),
    Format("EGFAnalysis", None, read_egf_stack),
])
RECORDS = Family("records", "read_receiver_functions", "write_sac", [
    _binary("SAC", is_sac, read_receiver_functions, write_sac),
])
DISPERSION = Family("dispersion", "read_dispersion", "write_dispersion", [
    Format("SURF96", _surf96.is_surf96, _surf96.read_surf96, _writers.as_surf96,
           (".dsp", ".disp", ".surf96")),
    Format("DSurfTomo", _dsurftomo.is_dsurftomo, _dsurftomo.read_dsurftomo, _writers.as_dsurftomo,
           (".dat",), also_reads=_period_lists.parameter_files,
           also_writes=_dsurftomo.periods_file),
    Format("EGFAnalysis", is_egf_curve, read_egf_curve),
    Format("CSV", None, read_dispersion_table, _writers.as_csv, (".csv",)),
])
MAPS = Family("maps", None, "write_map", [
    Format("GeoJSON", writer=write_geojson, suffixes=(".geojson", ".json")),
    Format("KML", writer=write_kml, suffixes=(".kml",)),
])
MODELS = Family("models", "read_model", "write_model", [
    _binary("EMC", _emc.is_netcdf, _emc.read_emc, _emc.write_emc, (".nc",), rank=2),
    Format("model96", _model96.is_model96, _model96.read_model96, _model96.write_model96,
           (".mod", ".model96")),
    # Before the tables, because its comments may pass for a header.
    Format("NonLinLoc", _locators.is_nonlinloc, _locators.read_nonlinloc, rank=IN_SETTINGS),
    Format("CSV", None, read_model_table, _write_table.as_csv, (".csv",), refusal=XseisError),
    Format("text", None, read_model_table, _write_table.as_text, (".txt", ".dat", ".xyz"),
           refusal=XseisError),
    Format("hypoDD", _locators.is_hypodd, _locators.read_hypodd, rank=IN_SETTINGS),
    Format("VELEST", _locators.is_velest, _locators.read_velest, rank=IN_SETTINGS),
    Format("LOTOS", _locators.is_lotos, _locators.read_lotos, rank=IN_SETTINGS),
])
PICKS = Family("picks and stations", "read_picks", "write_catalog", [
    _binary("dataless SEED", _SEED, later("stations", partial(sites_by_obspy, kind="SEED"))),
    _binary("StationXML", _STATIONXML,
            later("stations", partial(sites_by_obspy, kind="STATIONXML"))),
    _binary("QuakeML", opens_with(rb"(?=\s*<).*<(\w+:)?quakeml"),
            partial(events_by_obspy, kind="QUAKEML"), write_quakeml, (".xml", ".qml", ".quakeml")),
    _binary("other XML", _XML, _found.in_xml),
    _binary("CSZ", opens_with(rb"PK.*events\.csv"), partial(events_by_obspy, kind="CSZ")),
    Format("hypoDD phases", _hypodd.is_phase_file, later("picks", _hypodd.read_phase_file)),
    Format("tomoDD times", _tomodd.is_absolute, later("pick table", _tomodd.read_absolute)),
    Format("hypoDD events", _tomodd.is_event_list, later("events", _tomodd.read_event_list)),
    Format("VELEST picks", _velest.is_cnv, later("picks", _velest.read_cnv)),
    Format("VELEST stations", _velest.is_station_file,
           later("stations", _velest.read_station_file)),
    Format("NonLinLoc picks", _nonlinloc.is_observations,
           later("picks", _nonlinloc.read_observations)),
    Format("LOTOS rays", _lotos.is_rays, later("picks", _lotos.read_rays)),
    # Only ObsPy reads these four, and they might pass for tables.
    Format("Nordic", *bulletin(
        "NORDIC", r"\A.\d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].{22}.*(1|  ) *$")),
    Format("IMS", *bulletin("IMS10BULLETIN", r"(?i)^DATA_TYPE BULLETIN IMS1")),
    Format("GSE2", *bulletin("GSE2", r"(?i)^DATA_TYPE BULLETIN GSE2")),
    Format("EVT", *bulletin("EVT", r"^Event ID +:")),
    Format("NonLinLoc stations", _nonlinloc.is_station_statements,
           later("stations", _nonlinloc.read_station_statements)),
    Format("SEISAN stations", _station0.is_station0, later("stations", _station0.read_station0)),
    Format("CSV", None, _found.in_table, write_events, (".csv",)),
    Format("hypoDD stations", _hypodd.is_station_file, later("stations", _found.hypodd_stations)),
    Format("LOTOS stations", _lotos.is_station_list,
           later("bare positions", _lotos.read_station_list)),
    Format("the rest of ObsPy's", None, _found.in_any_bulletin),
])
# fmt: on
FAMILIES = (SAVED, WAVEFORMS, INVENTORIES, CORRELATIONS, RECORDS, DISPERSION, MAPS, MODELS, PICKS)


def written_by(verb: str) -> Family | None:
    """The formats among which a public function chooses by a file's name, if it does."""
    named = (each for each in FAMILIES if any(format.suffixes for format in each.formats))
    return next((each for each in named if each.written_by == verb), None)


def also_read(verb: str, source: Source) -> list[Path]:
    """The files that a public function may consult beside those that it is given."""
    formats = (format for each in FAMILIES if each.read_by == verb for format in each.formats)
    return [
        file
        for format in formats
        if format.also_reads
        for folder in sorted({given.parent for given in find_files(source)})
        for file in format.also_reads(folder)
    ]
