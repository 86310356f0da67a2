"""Any diagram is laid out with nothing hidden, and its words stay words."""

from itertools import combinations, pairwise
from xml.etree import ElementTree

from hypothesis import given, settings
from hypothesis import strategies as st

from stepwell.dialects.diagrams import Arrow, Box, Diagram
from stepwell.drawing import lay_out, to_mermaid, to_svg


@st.composite
def diagrams(draw):
    boxes = []
    for number in range(draw(st.integers(1, 12))):
        within = draw(st.sampled_from([None, None, None, *(each.id for each in boxes)]))
        boxes.append(Box(str(number), draw(st.text(max_size=60)), within=within))
    ids = st.sampled_from([each.id for each in boxes])
    return Diagram(boxes, draw(st.lists(st.builds(Arrow, ids, ids, st.text(max_size=20)), max_size=16)))


def edges(box):
    return box["x"], box["y"], box["x"] + box.get("width", 0), box["y"] + box.get("height", 0)


def holds(outer, inner):
    (left, top, right, bottom), (x0, y0, x1, y1) = edges(outer), edges(inner)
    return left <= x0 and top <= y0 and x1 <= right and y1 <= bottom


def overlap(one, other):
    (left, top, right, bottom), (x0, y0, x1, y1) = edges(one), edges(other)
    return left < x1 and x0 < right and top < y1 and y0 < bottom


@settings(derandomize=True, max_examples=150, deadline=None)
@given(diagrams())
def test_boxes_lie_inside_their_groups_and_the_page_and_never_on_each_other(diagram):
    layout = lay_out(diagram)
    drawn = layout.to_json()
    page, boxes = {"x": 0, "y": 0} | drawn, {each["id"]: each for each in drawn["boxes"]}

    assert (len(boxes), len(drawn["arrows"])) == (len(diagram.boxes), len(diagram.arrows))
    assert all(holds(boxes.get(each["within"], page), each) for each in boxes.values())
    assert not any(overlap(a, b) for a, b in combinations(boxes.values(), 2) if a["within"] == b["within"])
    assert all(holds(page, {"x": x, "y": y}) for each in drawn["arrows"] for x, y in each["points"])
    assert ElementTree.fromstring(to_svg(layout, "title")).tag.endswith("svg")


def test_arrows_point_down_but_for_the_one_that_closes_a_loop():
    arrows = [Arrow("c", "b"), Arrow("a", "b"), Arrow("b", "c")]

    drawn = lay_out(Diagram([Box(name, name) for name in "cba"], arrows)).to_json()

    assert [each["id"] for each in sorted(drawn["boxes"], key=lambda box: box["y"])] == ["a", "b", "c"]
    assert [each["points"][0][1] < each["points"][-1][1] for each in drawn["arrows"]] == [False, True, True]


def test_long_chain_in_which_every_state_can_fail_is_drawn_with_a_bounded_number_of_points():
    names = [str(number) for number in range(1500)]
    arrows = [*(Arrow(*pair) for pair in pairwise(names)), *(Arrow(each, names[-1]) for each in names[:-1])]

    drawn = lay_out(Diagram([Box(name, name) for name in names], arrows)).to_json()

    assert sum(len(each["points"]) for each in drawn["arrows"]) < 50_000


def test_names_stay_text():
    name = '"]<b>&x</b>\n%%{init}%% `*a*`\x1b'
    diagram = Diagram([Box("end", name)], [Arrow("end", "end", name)])

    texts = ElementTree.fromstring(to_svg(lay_out(diagram), name)).findall("{*}text")
    box = to_mermaid(diagram).splitlines()[1]

    assert [each.text for each in texts] == ['"]<b>&x</b> %%{init}%% `*a*`'] * 2
    assert set(box.removeprefix('  n0["').removesuffix('"]')).isdisjoint('"<>&%`*]')
