from stepwell.dialects.programs import Definition
from stepwell.dialects.serverless import v10
from stepwell.documents import Document
from tests.sw10.definitions import headed

DEFINITION = headed("""
    do:
      - choose: {switch: [{big: {when: "${ .n > 9 }", then: fail}}]}
      - guard:
          try: [{work: {wait: PT1S}}]
          catch: {do: [{stop: {set: {}, then: end}}]}
          then: exit
      - fail: {if: .n > 99, raise: {error: {type: "https://shop.test/big", status: 400}}}
    """)


def test_diagram_has_each_task_and_each_way_out():
    diagram = v10.compile_definition(Definition(Document.of(DEFINITION))).diagram(None)

    names = {box.id: box.label for box in diagram.boxes}
    assert [(box.step, box.kind, names.get(box.within)) for box in diagram.boxes if box.step] == [
        (("choose",), "choice", None),
        (("guard",), "step", None),
        (("guard", "work"), "wait", "guard"),
        (("guard", "stop"), "step", "guard"),
        (("fail",), "step", None),
    ]
    assert {(names[each.source], names[each.target], each.label) for each in diagram.arrows} == {
        ("start", "choose", ""),
        ("choose", "fail", ".n > 9"),
        ("choose", "guard", "otherwise"),
        ("work", "stop", "on error"),
        ("stop", "end", ""),
        ("guard", "end", ""),
        ("fail", "end", "skipped"),
    }
