"""Sweep files: TOML, with a format version. Like scenarios, they are data and run no code."""

from __future__ import annotations

from pathlib import Path

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike
from cholla.scenarios.protocol_source import Mentioned
from cholla.scenarios.scenario_file import faults_from_data, read_toml, require_format, require_keys
from cholla.sweeping.graphs import Undrawn
from cholla.sweeping.settings import Settings

FORMAT = 2
_OPTIONS = [name for name in attrs.fields_dict(Settings) if name not in ("faults", "folder")]


def load_settings(path: PathLike) -> Settings:
    try:
        data = read_toml(Path(path))
        require_format(data, FORMAT)
        require_keys(data, ["format", "fault", *_OPTIONS])
        settings = Settings(
            **{key: value for key, value in data.items() if key in _OPTIONS},
            faults=faults_from_data(data.get("fault", [])),
            folder=Path(path).parent,
        )
        for key in ("graphs", "protocols", "daemons"):
            if not all(isinstance(name, str) for name in getattr(settings, key)):
                raise InputError(f"{key} must be a list of names, not {data[key]!r}")
        if not isinstance(settings.largest_component, bool):
            raise InputError("largest_component must be true or false")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if data["format"] == 1:
        settings = attrs.evolve(settings, graphs=list(map(Undrawn, settings.graphs)))
    return attrs.evolve(settings, protocols=list(map(Mentioned, settings.protocols)))
