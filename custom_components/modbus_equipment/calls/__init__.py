"""How Home Assistant's calls reach the controls: by name, through an area, or as part of a scene."""
