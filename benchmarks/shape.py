"""The size of a synthetic fleet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    parts: int  # Fitted straight to the system. With sub-parts, these are the assemblies.
    bases: int
    hubs: int = 0  # Between the depot and the bases, which makes three echelons.
    sub_parts: int = 0  # In each assembly.
    common: float = 0.0  # The share of sub-part positions that take an earlier assembly's sub-part.
    paired: bool = False  # In place of `hubs`: each site supplies two. The bases must be a power of two.
    used_at: int = (
        0  # If given, there is no fleet, and each part has a yearly demand at so many of the bases.
    )

    def __str__(self) -> str:
        parts = f"{self.parts:,} parts"
        if self.sub_parts:
            parts = f"{self.parts:,} assemblies × {self.sub_parts} sub-parts ({self.common:.0%} common)"
        if self.used_at:
            return f"{parts}, each used at {self.used_at} of {self.bases} bases"
        if self.paired:
            return f"{parts} × {2 * self.bases - 1} sites in {self.bases.bit_length()} echelons"
        return f"{parts} × {self.bases} bases" + (f" under {self.hubs} hubs" if self.hubs else "")
