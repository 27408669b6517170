"""What any long run needs: the cache, staged outputs, locks, workers and limits."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional._runtime._cache import (
        Key,
        Memory,
        cache_folder,
        cached,
        caching,
        file_state,
        holding,
        is_holding,
    )
    from regional._runtime._interrupts import stop_on_signals
    from regional._runtime._limits import (
        LIMITS,
        TooLargeError,
        require_memory,
        require_within_limit,
        spare_memory_bytes,
    )
    from regional._runtime._output import (
        EDITION_MARK,
        claimed,
        recover,
        require_writable,
        staged,
        warn_if_in_use,
    )
    from regional._runtime._own_files import announce_outputs, guarding_inputs, note_inputs
    from regional._runtime._saving_in_place import (
        ChangedOutsideError,
        FileChange,
        content_of,
        is_writable,
        save_in_place,
        take_back_interrupted_save,
    )
    from regional._runtime._second_process import elsewhere, python_process, second_process
    from regional._runtime._stage import DivertedOutputError, files_in
    from regional._runtime._workers import alongside, parallel_map, threaded_map, working
else:
    __getattr__, __dir__ = on_first_use(__name__)
