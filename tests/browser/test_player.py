from playwright.sync_api import expect

from riccati_lab.display.pictures import Picture
from riccati_lab.display.player import Control, player


def test_sliders_choose_the_right_frame_of_their_own_player(page):
    controls = [Control("<b>a</b>", [1, 2]), Control("b", ["x", "<i>y</i>", "z"])]
    frames = [Picture(f"data:,{a}{b}", 10, 10) for a in "12" for b in "xyz"]
    page.set_content(2 * player(frames, controls, "alt"))
    moved, other = page.locator(".rl-player").all()

    moved.get_by_role("slider", name="<b>a</b>").press("ArrowRight")
    moved.get_by_role("slider", name="b", exact=True).press("ArrowRight")
    expect(moved.locator("img")).to_have_attribute("src", "data:,2y")
    expect(moved.locator("output")).to_have_text(["2", "<i>y</i>"])
    expect(other.locator("img")).to_have_attribute("src", "data:,1x")
    expect(page.locator("b, i")).to_have_count(0)
