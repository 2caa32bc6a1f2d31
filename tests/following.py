"""Follows a page of the manual as a reader would, block by block.

| the block opens with | what is done |
| --- | --- |
| sh | Each line is run. |
| text | Each line must be in what the commands before it printed, which may have more words between those shown. |
| diff FILE | Wherever FILE has lines that start like the old ones, they are changed. |
| toml FILE | It is added at the end of FILE. |
| csv FILE | It is saved as FILE. |
| python | It is run. |
| toml | Nothing. It is an example, which `test_manual` loads as part of a config. |
"""

import os
import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

from sop_flows.cli import app
from tests.manual import text_of


def run_sop(words):
    result = CliRunner().invoke(app, [str(word) for word in words[1:]], catch_exceptions=False)
    assert result.exit_code == 0, (words, result.output)
    return result.output


def fenced_blocks(page):
    return re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def follow(page, stand_ins):
    """Starts in the working folder. `stand_ins` has a function for each command that is not run as it is written."""
    printed = ""
    for language, file, body in fenced_blocks(page):
        match language, Path(file) if file else None:
            case "sh", None:
                printed = "".join(_run(shlex.split(line, comments=True), stand_ins) for line in body.splitlines())
            case "text", None:
                missing = [line for line in body.splitlines() if not _is_shown(line, printed)]
                assert missing == [], f"{missing} is not in:\n{printed}"
            case "diff", Path() as path:
                path.write_text(_changed(path.read_text(encoding="utf-8"), body.splitlines()), encoding="utf-8")
            case "toml", Path() as path:
                path.write_text(f"{path.read_text(encoding='utf-8')}\n{body}", encoding="utf-8")
            case "csv", Path() as path:
                path.write_text(body, encoding="utf-8")
            case "python", None:
                exec(body, {})
            case other:
                assert other == ("toml", None), f"nothing runs this block of {page}:\n{body}"


def _run(words, stand_ins):
    if stand_in := stand_ins.get(shlex.join(words)):
        stand_in()
    elif words[0] == "sop":
        return run_sop(words)
    else:
        tools = {"cd": os.chdir, "mkdir": os.mkdir, "cp": shutil.copyfile}
        assert words[0] in tools, f"no test runs {shlex.join(words)}"
        tools[words[0]](*words[1:])
    return ""


def _is_shown(line, printed):
    shown = [word for word in line.split() if word != "..."]
    return any(all(word in rest for word in shown) for rest in (iter(each.split()) for each in printed.splitlines()))


def _changed(text, diff):
    old = (" +".join(map(re.escape, line[1:].split())) for line in diff if line[0] != "+")
    new = "\n".join(line[1:] for line in diff if line[0] != "-")
    text, count = re.subn("^" + ".*\n".join(old) + ".*", lambda _: new, text, flags=re.MULTILINE)
    assert count, f"the file has no lines like {diff}"
    return text
