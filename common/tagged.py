"""Records that say what kind they are, so that new kinds can join them on the wire and in stored runs."""

from typing import ClassVar


class Tagged:
    """A field whose type is a subclass of this holds any dataclass that derives from that. `kind` says which."""

    kind: ClassVar[str]
