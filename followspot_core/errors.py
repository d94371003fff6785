"""The errors that bad input raises. Each message names the place, the cause and the way out."""


class FollowSpotError(Exception):
    """Base of every error that FollowSpot raises on purpose."""


class InputError(FollowSpotError, ValueError):
    """An argument or a message is malformed."""


class FileError(FollowSpotError):
    """A file cannot be read, understood or written."""


class SiteError(FileError):
    """A site file does not describe a site."""


class LimitError(InputError):
    """The input is larger than a documented limit."""
