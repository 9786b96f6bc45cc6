"""The errors that armswing explains to its users. Any other exception is a fault in armswing."""


class ArmswingError(Exception):
    """Something went wrong for a reason that the message names."""


class InputError(ArmswingError, ValueError):
    """A file, upload or setting cannot be used as it is. Trying again will not help."""


class UnavailableError(ArmswingError):
    """A disk, broker or database cannot take the work now. Trying again may help."""
