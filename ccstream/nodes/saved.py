"""Give a graph's nodes the settings that were saved for its source."""

import json
from collections.abc import Mapping

from ccstream.core.params import describe
from ccstream.graph.live_node import as_live
from ccstream.graph.node import Node, log
from ccstream.graph.tuning import suggest
from ccstream.preview.settings import Settings, SettingsError


def restore_settings(identity: str, nodes: Mapping[str, Node]) -> None:
    """What a flag or a graph file gives comes first, and so does anything that clashes with it."""
    try:
        saved = Settings(identity).load()
    except SettingsError as error:
        log.warning(str(error))
        return
    used = []
    for name, node in nodes.items():
        live = {p.name for p in describe(node.Params).values() if p.live}
        # Nothing else may come from this file: not a sink's path, for one.
        allowed = (live | set(as_live(node).learned_params())) - set(
            as_live(node).explicit_params()
        )
        values = {key: value for key, value in saved.get(name, {}).items() if key in allowed}
        refused = suggest(node, values)
        for key, why in refused.items():
            log.warning(f"the saved {key} is not used: {str(why).partition(';')[0]}")
        used += [
            f"{k}={json.dumps(v)}" for k, v in values.items() if k in live and k not in refused
        ]
    if used:
        log.info(f"saved settings: {', '.join(used)} (--fresh starts without them)")
