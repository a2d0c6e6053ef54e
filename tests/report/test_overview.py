"""A batch's overview page, in a real browser."""

import shapely

from batch_support import outline
from photic.batch._outcomes import Outcome
from photic.batch._overview import Overview
from photic.batch._sites import Site

HOSTILE = '</title><img src=x onerror="alert(1)">'


def test_a_site_is_drawn_in_its_place_and_leads_to_its_report(browser, small_map, tmp_path):
    (tmp_path / "the reef").symlink_to(small_map.path)
    reef = Site(HOSTILE, "the reef", outline(small_map.grid, *small_map.grid.window))
    lon, lat = small_map.grid.centre
    speck = Site("speck", "speck", shapely.Point(lon + 0.05, lat + 0.02).buffer(1e-4))
    overview = Overview(tmp_path, [reef, speck])
    overview.add(reef, small_map)
    overview.save([Outcome.done(reef, small_map), Outcome.failed(speck, "no_imagery", HOSTILE)])

    with browser.new_context(offline=True) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.goto((tmp_path / "index.html").as_uri())
        assert page.inner_text("table").count(HOSTILE) == 2 and not page.locator("img").count()
        picture, drawn, dot = (
            page.locator(each).bounding_box()
            for each in ("#map image", "#map a:not(.failed) path", "#map .failed circle")
        )
        assert all(abs(picture[key] - drawn[key]) < 8 for key in picture)
        assert dot["width"] >= 9 and dot["x"] > drawn["x"] and dot["y"] < drawn["y"]
        page.click("#in")
        assert abs(page.locator("#map image").bounding_box()["width"] / picture["width"] - 2) < 0.01
        page.click("#out")
        assert faults == []
        page.click("#map a:not(.failed) path")
        page.wait_for_url("**/the%20reef/report.html")
