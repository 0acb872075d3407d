"""How work is run: compiled, on threads or a cluster, within memory, and with checkpoints."""

from ._checkpoint import Checkpoint, Piece
from ._cluster import active_client, cluster_map, cluster_results, cluster_threads, computed_here
from ._jit import finite_kernel, inlined, kernel, subroutine
from ._memory import check_memory, machine_memory, parse_memory, uncollected
from ._pieces import check_chunks, map_pieces, piece_results, piece_size, pieces, with_labels
from ._progress import progress_bar
from ._threads import (
    Workers,
    as_worker,
    collect,
    one_blas_thread,
    thread_count,
    thread_map,
    threads_that_fit,
)
