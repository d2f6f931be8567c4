"""The options that say how to read an input, where the input alone is ambiguous."""

from dataclasses import dataclass

from thetaroute._errors import InputError, require_choice, require_number

PLANAR, LONLAT, LATLON = "planar", "lonlat", "latlon"
NO_ID = "none"
COLUMN_OPTIONS = ("x", "y", "id", "coordinates")

_LATEST_SECONDS = 1e9
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `build`, checked. None leaves the choice to the reader."""

    x: str | None = None
    y: str | None = None
    id: str | None = None
    coordinates: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    at: float | None = None

    def __post_init__(self) -> None:
        if self.at is not None:
            require_number("--at", self.at, _LATEST_SECONDS)
        for option, value in vars(self).items():
            if option != "at" and value is not None and not (isinstance(value, str) and value):
                raise InputError(f"--{option} must be a string that is not empty: {value!r:.60}")
        if self.coordinates:
            require_choice("--coordinates", self.coordinates, (PLANAR, LONLAT, LATLON))
        if self.decimal and self.decimal not in _DECIMALS:
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r:.60}")
        if (mark := self.delimiter_mark) and (len(mark) > 1 or mark.isalnum() or mark in '"\r\n'):
            choices = "comma, semicolon, tab, space or a punctuation mark"
            raise InputError(f"--delimiter must be {choices}, not {self.delimiter!r:.60}")

    @property
    def delimiter_mark(self) -> str | None:
        return self.delimiter and _DELIMITERS.get(self.delimiter, self.delimiter)

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and _DECIMALS[self.decimal]

    def allow_only(self, name: object, kind: str, *options: str) -> None:
        """Refuses any other option, since the user would believe that it had an effect."""
        for option, value in vars(self).items():
            # The encoding may be meant for the file of pairs.
            if value is not None and option not in (*options, "encoding"):
                raise InputError(f"{name}: --{option} does not apply to {kind}")
