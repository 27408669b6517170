"""The study file: its sections, and how it is read and checked."""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.settings._at_site import AtSiteSections, AtSiteSettings, GaugeFitSettings, keys_by_kind
    from regional.settings._base import Judged, JudgedChoices, paths_in
    from regional.settings._editions import FACTOR_RANGE, AllowanceSettings
    from regional.settings._geography import (
        AttributeSettings,
        CatchmentSettings,
        ClassMapSettings,
        GeographySections,
        InflowSettings,
        LayerSettings,
        RainSettings,
        RiverSettings,
        RunoffSections,
        RunoffSettings,
        TerrainSettings,
    )
    from regional.settings._map import MapLayerSettings, MapSettings
    from regional.settings._methods import IndexFloodSettings, KrigingSettings, MethodSections, RegionSettings
    from regional.settings._office import LabelSettings, OfficeSections
    from regional.settings._places import PLACE_JUDGEMENTS, GaugeTableSettings, SiteSettings
    from regional.settings._rivers import AdoptedSettings, PlacedSettings, RetentionSettings, require_rising
    from regional.settings._study import (
        STUDY_CHOICES,
        Study,
        read_sections,
        read_sound_part,
        read_study,
        stated_language,
        study_file,
        study_in,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)
