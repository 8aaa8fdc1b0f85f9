"""What the tags of a node mean for a vehicle that wants to pass it."""

from netroute.network.osm import Tags
from netroute.network.rules.access import NO_RULES, Access, Rules, access_level, rule_tags
from netroute.network.rules.rewording import reworded

_PASSABLE = {
    "no", "gate", "lift_gate", "swing_gate", "sliding_gate", "entrance", "toll_booth",
    "border_control", "cattle_grid", "height_restrictor", "sally_port", "arch", "bump_gate", "kerb",
}  # fmt: skip
# The access tags of these nodes are about those who cross or board there.
_BESIDE_THE_ROAD = {"crossing", "traffic_signals", "bus_stop"}
_USUAL_HEIGHT_BAR = "2.2"


def node_rules(tags: Tags) -> Rules:
    """Read a node's rules. Most nodes have `NO_RULES`."""
    barrier, own = tags.get("barrier", "no"), dict(rule_tags(reworded(tags)))
    if tags.get("highway") in _BESIDE_THE_ROAD and barrier in ("no", "kerb"):
        return NO_RULES
    own = {key: value for key, value in own.items() if not key.startswith(("oneway", "maxspeed"))}
    if barrier in ("no", "kerb", "toll_booth"):  # The hours of a shop, or of a booth's staff.
        own.pop("opening_hours", None)
    is_fixed = barrier not in _PASSABLE or (barrier == "kerb" and tags.get("kerb") == "raised")
    if is_fixed and access_level(own.get("access", "no")) == Access.OPEN:
        del own["access"]  # `access=yes` does not move a bollard.
    if barrier == "height_restrictor" and not any(key.startswith("maxheight") for key in tags):
        own["maxheight"] = _USUAL_HEIGHT_BAR
    if barrier == "toll_booth" or tags.get("highway") == "toll_gantry":
        own.setdefault("toll", "yes")
    is_locked = tags.get("locked") == "yes"
    usual = Access.CLOSED if is_fixed else Access.OPEN
    return Rules(
        tuple(sorted(own.items())),
        usual=Access.LOCAL if is_locked or tags.get("bollard") == "rising" else usual,
        ceiling=Access.LOCAL if is_locked else Access.OPEN,
    )
