"""The commands on the manual's page print what it shows."""

import doctest
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "command-line.md"
EXAMPLES = [
    example.replace("\\\n", "").split("\n", 1)
    for block in re.findall(r"```console\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    for example in block.split("$ xr-granger ")[1:]
]


@pytest.mark.parametrize(("line", "shown"), EXAMPLES, ids=[line.split()[0] for line, _ in EXAMPLES])
def test_example(run, request, line, shown):
    for name in set(re.findall(r"(?<!-o )\b\w+\.(?:csv|txt|nc|xlsx)\b", line)):
        Path(name).symlink_to(next(request.getfixturevalue("data_dir").resolve().rglob(name)))
    printed = run(line).stdout
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), printed
