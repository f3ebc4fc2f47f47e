"""A read-only server for the protocol of Network UPS Tools (RFC 9271). It is given values, and never a device."""
