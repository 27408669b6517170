"""What any long run needs: the cache, staged outputs, locks, workers and limits."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional._runtime._cache.keys import Key, key_of
    from regional._runtime._cache.memory import cached
    from regional._runtime._cache.store import caching
    from regional._runtime._input_files import announce_outputs, guarding_inputs, note_inputs
    from regional._runtime._interrupts import stop_on_signals
    from regional._runtime._limits import LIMITS, TooLargeError, require_within_limit
    from regional._runtime._memory import require_memory, spare_memory_bytes
    from regional._runtime._output import claimed, recover, require_writable, staged, warn_if_in_use
    from regional._runtime._stage import DivertedOutputError, files_in
    from regional._runtime._workers import alongside, parallel_map, threaded_map, working
else:
    __getattr__, __dir__ = on_first_use(__name__)
