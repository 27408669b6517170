"""The words that the page's script puts on the screen."""

from regional._language import kind_name, tr


def script_words(confidence: float) -> dict[str, str | list[str]]:
    """Each under the name that the script knows it by."""
    return {
        **{kind: kind_name(kind) for kind in ("reach", "gauge", "site")},
        "river": tr("River"),
        "area": tr("Catchment area"),
        "specific": tr("Specific discharge Hq100"),
        "factor": tr("Area factor GF100"),
        "interval": tr("{confidence:.0%} interval", confidence=confidence),
        "lowerEnd": tr("Expected values at the reach's lower end."),
        "noFlags": tr("No flags."),
        "leftOut": tr("Left out because:"),
        "doubts": tr("Doubted gauges that count here:"),
        "byMethod": tr("HQ100 by method"),
        "toGauge": tr("Show the fit and the checks"),
        "thinned": tr("At this scale, reaches under … km² are not drawn. Zoom in to see them."),
        "toPosition": tr("Go to these coordinates"),
        "noMatch": tr("Nothing found."),
        "returnPeriod": tr("Return period (years)"),
        "discharge": tr("Discharge (m³/s)"),
        "year": tr("Year"),
        "maxima": tr("Annual maxima"),
        "historical": tr("Historical floods"),
        "unused": tr("Not used"),
        "adjusted": tr("Adjusted value"),
        "ownFit": tr("Own fit, with intervals"),
        "final": tr("Final values, with intervals"),
        "rangeColumn": tr("{confidence:.0%} range", confidence=confidence),
        "ownColumn": tr("Own record (m³/s)"),
        "finalColumn": tr("Final (m³/s)"),
        "checkColumns": [tr("Test of the observed record"), tr("p-value"), tr("Finding at 5 %")],
        "group": tr("Pooling group of the index-flood method"),
        "groupColumns": [tr("Gauge"), tr("Area (km²)"), tr("Years"), "L-CV", tr("L-skewness"), tr("Weight")],
    }
