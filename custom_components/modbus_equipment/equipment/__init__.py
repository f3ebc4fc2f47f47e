"""The families: their maps and commands, and the device that runs one. Knows nothing of Home Assistant."""

from . import east, ensto, socomec, ultraflex, xvent
from .family import Family

FAMILIES: dict[str, Family] = {
    family.key: family for family in (socomec.FAMILY, east.FAMILY, xvent.FAMILY, ensto.FAMILY, ultraflex.FAMILY)
}
