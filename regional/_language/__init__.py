"""English and German.

A text of a page, statement or figure is English and passes through `tr`. A test fails if `german/` lacks one,
or has a spare one.

A warning, an `InputError` or a reason that a run stores is plain English, with no `tr`. For German, add its
pattern to a file in `messages/`. Within `use_language` or `messages_in`, warnings and errors then come in
German by themselves; show a stored reason through `regional._errors.worded`. A message without a pattern
stays English. Tests fail if a warning has none, or if a pattern's words have left the source.
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional._language._terms import (
        NO_VALUE,
        amount,
        decision_name,
        estimator_name,
        expected_values_notice,
        kind_name,
        left_out_reason,
        means_notice,
        method_name,
        period_name,
        scheme_name,
        source_name,
        span,
    )
    from regional._language._ticks import localise_ticks
    from regional._language._translation import (
        current_language,
        messages_in,
        number,
        tr,
        use_language,
        with_local_marks,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)
