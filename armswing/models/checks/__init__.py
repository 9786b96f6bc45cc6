"""Whether a clean signal can be trusted: wear, orientation and faults of the sensors."""
