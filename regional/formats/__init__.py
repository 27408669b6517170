"""Every reader and writer. The public ones read the files of gauges, in any format that a study accepts."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.formats._cache_keys import PlainFiles, held, key_of
    from regional.formats._editable_text import EditableText, NotEditableError
    from regional.formats._evidence import (
        Justification,
        PlacedEntry,
        SurveyedFlood,
        justification_in,
        read_agreed_values,
        read_justifications,
        read_outside_estimates,
        read_surveyed_floods,
        surveyed_flood,
    )
    from regional.formats._pictures import Picture, grey_picture, read_logo
    from regional.formats._places import read_places, typed_column
    from regional.formats._saving import (
        PRINT_DPI,
        distinct_stems,
        png_of,
        safe_file_name,
        save_figure,
        save_table,
        save_text,
    )
    from regional.formats._survey import GisLayer, Survey, place_role, survey_folder
    from regional.formats._text import (
        about,
        expand_patterns,
        parse_toml,
        path_as_typed,
        plain_text,
        read_text,
        require_file,
    )
    from regional.formats._toml_editing import EditableToml, KeyPath
    from regional.formats.gauges.content import GaugeData, Readings, Station, station_table
    from regional.formats.gauges.covariates import read_covariate
    from regional.formats.gauges.durations import daily_readings, read_duration_maxima
    from regional.formats.gauges.exanto import (
        ExantoControl,
        ExantoFit,
        exanto_file_name,
        exanto_folder_names,
        read_exanto_control,
        read_exanto_samples,
        write_exanto_results,
    )
    from regional.formats.gauges.false_values import AREA_EXPONENT, IMPOSSIBLE_FACTOR, possible_gap_codes
    from regional.formats.gauges.historical import read_histories
    from regional.formats.gauges.hqex import HQEX_SUFFIXES, HqexSample, save_hqex_file
    from regional.formats.gauges.maxima import (
        Maxima,
        maxima_csv,
        maxima_in,
        read_annual_maxima,
        read_discharge_series,
        read_gauge_files,
        read_maxima,
        read_stations,
        readings_by_gauge,
        sound_readings,
        warn_of_means,
        warn_of_unlisted_history,
    )
    from regional.formats.gauges.records import (
        MAXIMA_COLUMNS,
        MaximaOptions,
        RecordError,
        all_series,
        gauge_record,
        gauge_series,
    )
    from regional.formats.gauges.tables import read_discharge_table
    from regional.formats.gis.geopackage import (
        STYLES_TABLE,
        layer_sizes,
        read_geopackage,
        rows_in_box,
        system_of_shapes,
        unused_names,
        write_geopackage,
    )
    from regional.formats.gis.layers import layer_files, require_overlap
    from regional.formats.gis.rasters import (
        RasterFile,
        open_raster,
        read_background,
        stands_apart,
        undeclared_no_data,
        write_geotiff,
    )
    from regional.formats.gis.source_files import all_sources, checksums, named_files
    from regional.formats.gis.vectors import (
        VectorLayer,
        count_features,
        is_vector_file,
        link_fields,
        read_features,
        read_layer,
        typed_fields,
    )
    from regional.formats.tables.design_rain import (
        find_duration_files,
        find_rain_rasters,
        is_rain_pattern,
        kostra_depth_fields,
        rain_statistics_of,
        read_rain_statistics,
    )
    from regional.formats.tables.editing import EditableTable
    from regional.formats.tables.grid import cell_text, is_workbook
    from regional.formats.tables.headers import headers_of, letters_and_digits
    from regional.formats.tables.numbers import typed_number
    from regional.formats.tables.options import (
        COMMAND_LINE,
        DateOrder,
        DecimalMark,
        TableOptions,
        check_column_names,
        check_discharge_unit,
    )
    from regional.formats.tables.runoff_tables import land_uses_csv, read_basin, read_event, read_land_uses
    from regional.formats.tables.table import TABLE_SUFFIXES, Table, read_table
    from regional.formats.tables.units import DISCHARGE_M3S, unit_key
    from regional.formats.tables.writing import csv_of_rows, csv_text, is_formula, write_csv
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["read_annual_maxima", "read_discharge_series", "read_stations"]
