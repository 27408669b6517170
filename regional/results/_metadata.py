"""What a run records about itself, so that it can be checked and repeated."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from regional._language import tr

_PREFIXES = {"versions": "version:", "checksums": "sha256:"}


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """The settings, versions and inputs of a run. There is no clock time, so equal runs record the same.

    It is text only in the table `provenance`. `others` keeps the keys that a later release has added to that.
    `edition` is the name under which the run was issued, and `last_edition` that of the one it follows.
    An edition's `seal` has the checksum of each of its tables.
    """

    format_version: int
    regional_version: str
    name: str
    language: str
    method: str
    return_periods: tuple[float, ...]
    reference_period: tuple[int, int] | None
    confidence: float
    seed: int
    extreme_factor: float | None
    model: str
    study_text: str
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    checksums: Mapping[str, str]
    edition: str | None = None
    issued_by: str | None = None
    issued_on: str | None = None
    seal: str | None = None
    last_edition: str | None = None
    others: Mapping[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """Changes with the settings, the inputs or the versions, and so ties a sheet to its run."""
        return hashlib.sha256(repr(sorted(self.as_text().items())).encode()).hexdigest()[:8]

    @property
    def title(self) -> str:
        """The edition or the run, in the current language."""
        run = tr("Run {fingerprint}", fingerprint=self.fingerprint)
        return tr("Edition {name}", name=self.edition) + f" ({run})" if self.edition else run

    @property
    def snap_distance_m(self) -> float:
        """How far from a river a place may lie. Only a run with reaches has this."""
        return float((self.settings["catchments"] or self.settings["terrain"])["snap_distance_m"])

    @property
    def attributes(self) -> tuple[str, ...]:
        """The names under `descriptors` and `[attributes]`."""
        return (*self.settings["gauges"]["descriptors"], *self.settings["attributes"])

    @property
    def durations_h(self) -> tuple[int, ...]:
        """Those of the fields `hq100_24h` and so on, from the shortest up. Empty without `[volumes]`."""
        return tuple((self.settings.get("volumes") or {}).get("durations_h", ()))

    def as_text(self) -> dict[str, str]:
        """The rows of the table `provenance`. Numbers keep all their digits."""
        rows: dict[str, Any] = {own.name: getattr(self, own.name) for own in fields(self)} | {
            "return_periods": ",".join(map(_digits, self.return_periods)),
            "reference_period": self.reference_period and "{}-{}".format(*self.reference_period),
            "extreme_factor": _digits(self.extreme_factor) if self.extreme_factor else "",
            "settings": json.dumps(self.settings, ensure_ascii=False),
        }
        for group, prefix in (*_PREFIXES.items(), ("others", "")):
            rows |= {prefix + key: value for key, value in rows.pop(group).items()}
        return {key: str(value) for key, value in rows.items() if value is not None}

    @classmethod
    def from_text(cls, provenance: Mapping[str, str]) -> Self:
        """The reverse of `as_text`. A missing key is a KeyError, and a garbled value a ValueError."""
        rows = dict(provenance)
        parts: dict[str, Any] = {
            group: {key.removeprefix(prefix): rows.pop(key) for key in provenance if key.startswith(prefix)}
            for group, prefix in _PREFIXES.items()
        }
        for key in ("regional_version", "name", "language", "method", "model", "study_text"):
            parts[key] = rows.pop(key)
        for key in ("edition", "issued_by", "issued_on", "seal", "last_edition"):
            parts[key] = rows.pop(key, None)
        first, _, last = rows.pop("reference_period", "").partition("-")
        return cls(
            format_version=int(rows.pop("format_version")),
            return_periods=tuple(map(float, rows.pop("return_periods").split(","))),
            reference_period=(int(first), int(last)) if last else None,
            confidence=float(rows.pop("confidence")),
            seed=int(rows.pop("seed")),
            extreme_factor=float(rows.pop("extreme_factor") or 0) or None,
            settings=json.loads(rows.pop("settings")),
            others=rows,
            **parts,
        )


def _digits(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
