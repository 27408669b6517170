"""English and German for pages, sheets and figures.

Each text is English and passes through `tr`. A test fails if `german/` lacks one, or has a spare one.
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional._language._terms import (
        NO_VALUE,
        amount,
        estimator_name,
        expected_values_notice,
        kind_name,
        means_notice,
        method_name,
        period_name,
        scheme_name,
        span,
    )
    from regional._language._ticks import localise_ticks
    from regional._language._translation import current_language, number, tr, use_language, with_local_marks
else:
    __getattr__, __dir__ = on_first_use(__name__)
