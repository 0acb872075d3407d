"""Reading and writing: a folder a product, a module a format, and in `_formats` a table of all."""

from ._formats import also_read, written_by
from .correlations._read import read_correlations
from .delays._measure import measure_delays
from .delays._read import read_differential_times
from .dispersion._edits import edit_picks
from .dispersion._read import read_dispersion
from .dispersion._write import write_dispersion
from .events._open import open_events
from .events._read_sac import read_receiver_functions
from .events._write_sac import write_sac
from .files._paths import find_files, remove_abandoned, replacing
from .files._text import Text, fields, read_text, to_number
from .maps._write import write_map
from .models._read import read_model
from .models._write import write_model
from .netcdf._cf import as_before_saving
from .netcdf._saved import load, save
from .picks._read import read_picks
from .picks._write import write_catalog
from .traces._sac import open_sac
from .traces._streams import to_stream
from .waveforms._clock import parse_limits
from .waveforms._excerpts import Records
from .waveforms._open import open_waveforms
from .waveforms._segments import FOREVER, SECOND, Channel, timestamp, union
