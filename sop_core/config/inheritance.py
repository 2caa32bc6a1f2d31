"""Hands keys down from `[defaults]` to terminals to lines, and applies scenarios."""

from typing import Any

from pydantic import BaseModel

from sop_core.config.fields import EVERY_SOURCE
from sop_core.config.pins import with_pins
from sop_core.config.schema import Config, Scenario
from sop_core.config.terminal import Line, LineKeys, Terminal
from sop_core.transit.clock import DAY_S


def _set_keys(section: BaseModel) -> dict[str, Any]:
    return {key: getattr(section, key) for key in section.model_fields_set}


def inherit(config: Config) -> Config:
    """The config with every terminal and line spelled out. The narrowest setting wins."""
    widest = {"slot_minutes": config.slot_minutes, "window": (config.day_starts, config.day_starts + DAY_S)}
    widest |= _set_keys(config.defaults)
    terminals = tuple(with_pins(_inherit(terminal, widest), config.pins) for terminal in config.terminals)
    return config.model_copy(update={"terminals": terminals})


def _inherit(terminal: Terminal, defaults: dict[str, Any]) -> Terminal:
    keys = {"stops": {EVERY_SOURCE: (terminal.id,)}, **defaults, **_set_keys(terminal)}
    handed_down = {key: value for key, value in keys.items() if key in LineKeys.model_fields}
    own_lines = terminal.lines or (Line(id=terminal.id),)
    lines = []
    for line in own_lines:
        # A lone line that takes everyone runs every departure from the stops. Any other runs the route of its name.
        takes_everyone = len(own_lines) == 1 and line.share in (None, 1) and not line.destinations
        routes = {} if takes_everyone else {"routes": (line.id,)}
        lines.append(line.model_copy(update={**routes, **handed_down, **_set_keys(line)}))
    stops = {source: tuple(dict.fromkeys(ids)) for source, ids in keys["stops"].items()}
    return terminal.model_copy(update={**keys, "stops": stops, "lines": tuple(lines)})


def in_scenario(scenario: Scenario, terminal: Terminal) -> bool:
    """Whether the scenario changes this terminal."""
    named = not scenario.terminals or terminal.id in scenario.terminals
    return named and (not scenario.lines or any(line.id in scenario.lines for line in terminal.lines))


def apply_scenario(config: Config, scenario: Scenario) -> Config:
    """The spelled-out config with the scenario's values, which hold all day."""
    overrides = {key: value for key, value in _set_keys(scenario).items() if key in LineKeys.model_fields}
    pool = {"shared_fleet": scenario.shared_fleet} if scenario.shared_fleet else {}

    def changed(line: Line) -> Line:
        if scenario.lines and line.id not in scenario.lines:
            return line
        cleared = dict.fromkeys(overrides.keys() - {"fleet"})
        periods = tuple(period.model_copy(update=cleared) for period in line.periods)
        return line.model_copy(update={**overrides, "periods": periods})

    terminals = tuple(
        terminal.model_copy(update={**pool, "lines": tuple(map(changed, terminal.lines))})
        if in_scenario(scenario, terminal)
        else terminal
        for terminal in config.terminals
    )
    return config.model_copy(update={"terminals": terminals, "region": scenario.region or config.region})
