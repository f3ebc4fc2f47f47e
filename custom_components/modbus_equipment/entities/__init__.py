"""What the platforms share: how a point becomes an entity, what reaches the recorder, and how a call came."""
