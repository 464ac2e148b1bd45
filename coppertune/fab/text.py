"""Names and numbers as every fab file spells them."""

_LONGEST_NAME = 200  # some readers of these formats keep a line in a fixed buffer


def one_line(name: str) -> str:
    """The name with a space for each run of line breaks, tabs and other unprintable characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())[:_LONGEST_NAME]


def decimal(value: float) -> str:
    """At most six decimals, which is the GDS grid in millimetres; no exponent and no "-0"."""
    return f"{value:z.6f}".rstrip("0").rstrip(".")
