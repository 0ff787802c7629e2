"""Rerun the guides' commands, and update the output and the pictures that the guides show.

Run it with `make pictures`, which needs Chromium and takes a few minutes. To update only some pages, name them, as in
`python docs/refresh.py sites.md`. The tutorial always runs, because the other pages use its results.

Each `console` block of a guide holds one command and its output. To show only part of the output, put a comment on the
line before the block. Either half of it can be left out:

    <!-- show from "the first line's text" until "the text of the first line to leave out" -->
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
TUTORIAL = DOCS / "guide" / "tutorial.md"
EXAMPLE = re.compile(
    r'(?:<!-- show(?: from "(?P<first>.*?)")?(?: until "(?P<end>.*?)")? -->\n)?'
    r"```console\n\$ (?P<command>(?:.*\\\n)*.*)\n(?P<output>(?:.*\n)*?)```"
)
# For each picture: the result folder whose report it shows, and its greatest height in pixels.
PICTURES = {
    "backtest": ("runs/history", 1100),
    "batch": ("runs/night", 1100),
    "compare": ("runs/case", 1100),
    "frontier": ("runs/frontier", 1100),
    "proposal": ("runs/proposal", 1150),
    "rota": ("runs/rota", 1400),
    "sites": ("runs/sites", 1800),
    "validate": ("runs/validation", 1300),
    "what-if": ("runs/closing", 1800),
}
PICTURE_WIDTH = 960
# Where each part of a report ends. The labels of a chart's axis hang below the chart.
FOOT_OF_EACH = "all => all.map(one => one.getBoundingClientRect().bottom + (one.querySelector('.plot') ? 20 : 0))"


def arguments(example: re.Match[str]) -> list[str]:
    """Return the words of an example's command, after `shiftcube`."""
    return shlex.split(example["command"].replace("\\\n", " "))[1:]


def excerpt(example: re.Match[str], output: str) -> str:
    """Return the part of a command's output that the example shows, with "..." for the rest."""
    lines = [line.rstrip() for line in output.splitlines() if not line.startswith("Compiling.")]

    def line_with(text: str, start: int) -> int:
        for number in range(start, len(lines)):
            if text in lines[number]:
                return number
        raise ValueError(f"{example['command']} no longer prints {text!r}:\n{output}")

    first = line_with(example["first"], 0) if example["first"] else 0
    end = line_with(example["end"], first) if example["end"] else len(lines)
    shown = "\n".join(lines[first:end]).strip("\n")
    return ("...\n" if first else "") + shown + ("\n...\n" if end < len(lines) else "\n")


def rerun(example: re.Match[str]) -> str:
    """Run an example's command, and return the example's text with the new output."""
    print(example["command"], flush=True)
    command = [sys.executable, "-m", "shiftcube.cli", *arguments(example)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{done.stdout}\nThe command exited with status {done.returncode}.")
    return example.string[example.start() : example.start("output")] + excerpt(example, done.stdout) + "```"


def take_pictures() -> None:
    """Save the top of each report that the commands wrote, ending at the foot of a section, a figure or a table."""
    from PIL import Image
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": PICTURE_WIDTH, "height": 800})
        for name, (folder, greatest_height) in PICTURES.items():
            report = Path(folder, "report.html").resolve()
            if not report.exists():
                continue
            page.goto(report.as_uri())
            parts = page.locator("section, figure, table")
            ends = parts.evaluate_all(FOOT_OF_EACH)
            height = max((end + 8 for end in ends if end <= greatest_height), default=greatest_height)
            png = page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": PICTURE_WIDTH, "height": height})
            with_few_colours = Image.open(io.BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
            with_few_colours.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main(names: list[str]) -> None:
    guides = [DOCS / "guide" / name for name in names] or sorted(DOCS.glob("guide/*.md"))
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        shutil.copytree(DOCS / "example", "docs/example")
        batches = (DOCS / "guide" / "batches.md").read_text(encoding="utf-8")
        Path("night.toml").write_text(re.findall(r"```toml\n(.*?)```", batches, re.DOTALL)[0], encoding="utf-8")
        for page in dict.fromkeys([TUTORIAL, *guides]):
            page.write_text(EXAMPLE.sub(rerun, page.read_text(encoding="utf-8")), encoding="utf-8")
        take_pictures()
        os.chdir(DOCS)


if __name__ == "__main__":
    main(sys.argv[1:])
