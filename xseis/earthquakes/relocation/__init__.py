"""Double differences (Waldhauser & Ellsworth 2000): delays, and the locations that they give."""

from ._correlate import Trace, correlated
from ._lags import Choices
from ._links import checked_delays
from ._predict import predicted_delays
from ._relocate import relocate, with_relocated_events
