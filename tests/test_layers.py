import pathlib
import re

import jaxswarm

LAYERS = [
    "engine",
    "strategies",
    "algorithms problems",
    "interface",
    "study",
    "report",
    "analysis",
    "papers",
    "cli",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_one_way():
    for package, level in LEVEL.items():
        for path in (pathlib.Path(jaxswarm.__file__).parent / package).rglob("*.py"):
            for imported in re.findall(
                r"from jaxswarm(?:\.| import )([a-z]\w+)", path.read_text("utf-8")
            ):
                assert imported == package or LEVEL[imported] < level, f"{path} imports {imported}"
