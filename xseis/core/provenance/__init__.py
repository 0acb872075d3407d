"""What made a product: its history, the edits since, and the decorators that keep both."""

from ._edits import EDITED, UNCHECKED, eager_checksum, is_lazy, is_worth_remembering, remember
from ._fingerprint import fingerprint
from ._history import (
    FILE_PARAMETERS,
    changes,
    new_step,
    read_history,
    record,
    with_selection_recorded,
)
from ._inputs import files_checksum, find_files
from ._selection import MOST_VALUES, select
from ._verbs import origin, verb
