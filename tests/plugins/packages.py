"""Make a package look installed."""

from pathlib import Path

TOY = Path(__file__).parent / "toy"


def register(site, package, groups):
    """Leave what an installer leaves."""
    info = site / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [line for g, points in groups.items() for line in (f"[{g}]", *map(" = ".join, points.items()))]
    (info / "entry_points.txt").write_text("\n".join(lines))
    return info
