"""Reading and writing: one module a format."""

from .correlations._read import read_correlations
from .dispersion._dsurftomo import parameter_files, periods_file
from .dispersion._read import read_dispersion
from .dispersion._write import write_dispersion
from .events import open_events, read_receiver_functions, write_sac
from .files._paths import find_files, replacing
from .files._text import Text, fields, read_text, to_number
from .files._writing import choose_format
from .maps._write import write_map
from .models._read import read_model
from .models._write import write_model
from .netcdf._cf import as_before_saving
from .netcdf._saved import load, save
from .picks import read_picks, write_catalog
from .traces._sac import open_sac
from .traces._streams import to_stream, write_miniseed
from .waveforms import open_waveforms
from .waveforms._clock import parse_limits
from .waveforms._miniseed import record_ends, records_by_channel
from .waveforms._records import read_records
from .waveforms._segments import FOREVER, SECOND, Channel, covered, listing, timestamp, union
