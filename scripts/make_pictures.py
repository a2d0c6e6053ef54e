"""Remake the pictures in docs/images. Needs the `dev` extra and Chromium on PATH.

python scripts/make_pictures.py [TEST_DATA_FOLDER]
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from playwright.sync_api import Browser, Page, sync_playwright

import photic

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CREDIT = (
    "Lizard Island, Australia, mapped by photic with no soundings. "
    "Contains modified Copernicus Sentinel data 2016. Not for navigation."
)
MAP_ONLY = """
    .end, .leaflet-control-zoom, #map svg, #readout, #legend label { display: none }
    #map { width: 520px; height: 532px }
    .viewer { grid-template-columns: 520px 170px; width: 692px }
"""


def open_report(browser: Browser, folder: Path, width: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": 860}, offline=True)
    page.goto((folder / "report.html").as_uri())
    page.locator("body[data-state=ready]").wait_for()
    return page


def picture(png: bytes) -> Image.Image:
    return Image.open(io.BytesIO(png)).convert("RGB")


def demo_report(browser: Browser, scratch: Path) -> Image.Image:
    subprocess.run([sys.executable, "-m", "photic", "demo", "--out", scratch], check=True)
    page = open_report(browser, scratch / "map", 1100)
    page.locator("#map").hover(position={"x": 300, "y": 330})
    box = page.locator("#map-section").bounding_box()
    top = {"x": 0, "y": 0, "width": 1100, "height": box["y"] + box["height"] + 20}
    return picture(page.screenshot(clip=top, full_page=True))


def lizard(browser: Browser, scratch: Path, sites: Path) -> Image.Image:
    flags = json.loads((sites / "sites.json").read_text("utf-8"))["lizard"]
    result = photic.run(sites / "lizard" / "image.tif", out=scratch, **flags)
    page = open_report(browser, result.path, 1100)
    page.add_style_tag(content=MAP_ONLY)
    page.set_viewport_size({"width": 1000, "height": 860})  # the page refits its map
    page.wait_for_timeout(500)
    depth = picture(page.locator(".viewer").screenshot())
    page.get_by_role("button", name="True colour").click()
    colour = picture(page.locator("#map").screenshot())
    both = Image.new("RGB", (colour.width + 6 + depth.width, depth.height + 28), "white")
    both.paste(colour, (0, 1))
    both.paste(depth, (colour.width + 6, 0))
    ImageDraw.Draw(both).text((4, depth.height + 6), CREDIT, "#333", ImageFont.load_default(14))
    return both


def main(data: Path) -> None:
    chromium = shutil.which("chromium") or sys.exit("Chromium is not on PATH.")
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        pictures = {
            "report.jpg": demo_report(browser, Path(name, "demo")),
            "lizard.jpg": lizard(browser, Path(name, "lizard"), data / "sites"),
        }
    for file, image in pictures.items():
        image.save(IMAGES / file, quality=84, subsampling=0, optimize=True)


if __name__ == "__main__":
    default = os.environ.get("PHOTIC_TEST_DATA", ROOT.parent / "shared")
    main(Path(sys.argv[1] if len(sys.argv) > 1 else default))
