shared:
  - &echo [{echo: {set: "${ map(.data) }"}}]

cases:
  - name: an event that one listener passes over is there for another
    definition:
      do:
        - each:
            input: {from: "[]"}
            for: {in: [3, 1, 2, 1]}
            do: [{wait: {listen: {to: {one: {with: {type: done, data: "${ .n == $item }"}}}}, output: {as: "$input + [.[0].id]"}}}]
    events:
      - {at: 1, type: done, data: {n: 1, id: a}}
      - {at: 2, type: done, data: {n: 2, id: b}}
      - {at: 3, type: done, data: {n: 3, id: c}}
      - {at: 4, type: done, data: {n: 1, id: d}}
    expect: {output: [c, a, b, d], at: 4}

  - name: an event that was picked out of turn is not consumed again
    definition:
      do:
        - second: {listen: {to: {one: {with: {type: t, data: 2}}}}}
        - rest: {listen: {to: {any: [{with: {type: t}}], until: length == 2}}}
    events: [{at: 1, type: t, data: 1}, {at: 2, type: t, data: 2}, {at: 3, type: t, data: 3}]
    expect: {output: [1, 3]}

  - name: branches share one type by its data
    definition:
      do:
        - both:
            fork:
              branches:
                - low: {listen: {to: {one: {with: {type: t, data: "${ . < 5 }"}}}}}
                - high: {listen: {to: {one: {with: {type: t, data: "${ . > 5 }"}}}}}
    events: [{at: 1, type: t, data: 9}, {at: 2, type: t, data: 8}, {at: 3, type: t, data: 1}]
    expect: {output: [[1], [9]]}

  - name: data that an expression cannot read is no match
    definition: {do: [{a: {listen: {to: {one: {with: {data: {order: {id: "${ $input.id }", cents: "${ . + 1 > 100 }"}}}}}}}}]}
    input: {id: 7}
    events:
      - {at: 1, type: t, data: text}
      - {at: 2, type: t, data: {order: {id: 7, cents: many}}}
      - {at: 3, type: t, data: {order: {id: 8, cents: 500}}}
      - {at: 4, type: t, data: {order: {id: 7, cents: 500}, more: true}}
    expect: {output: [{order: {id: 7, cents: 500}, more: true}]}

  - name: attributes match by pattern and by expression, and a dot is only a dot
    definition: {do: [{a: {listen: {to: {one: {with: {type: "shop\\.(paid|refunded)", source: a.b, subject: "${ $input.id }"}}}}}}]}
    input: {id: 7}
    events:
      - {at: 1, type: shop.paid.late, source: a.b, attributes: {subject: "7"}, data: 1}
      - {at: 2, type: shop.paid, source: axb, attributes: {subject: "7"}, data: 2}
      - {at: 3, type: shop.paid, source: a.b, attributes: {subject: "8"}, data: 3}
      - {at: 4, type: shop.refunded, source: a.b, attributes: {subject: "7"}, data: 4}
    expect: {output: [4]}

  - name: a correlation expects a value from the input
    definition:
      do: [{a: {listen: {to: {one: {with: {type: paid}, correlate: {order: {from: .data.order, expect: "${ .id }"}, shop: {from: .shop, expect: north}}}}}}}]
    input: {id: 7}
    events:
      - {at: 1, type: paid, attributes: {shop: north}, data: {order: 8}}
      - {at: 2, type: paid, attributes: {shop: south}, data: {order: 7}}
      - {at: 3, type: paid, attributes: {shop: north}, data: {order: "7"}}
    expect: {output: [{order: "7"}]}

  - name: a bare path in expect is an expression
    definition: {do: [{a: {listen: {to: {one: {with: {type: paid}, correlate: {order: {from: .data, expect: .id}}}}}}}]}
    input: {id: 7}
    events: [{at: 1, type: paid, data: .id}, {at: 2, type: paid, data: 7}]
    expect: {output: [7]}

  - name: a number is no flag
    definition: {do: [{a: {listen: {to: {one: {with: {data: {ok: true}}}}}}}]}
    events: [{at: 1, type: t, data: {ok: 1}}, {at: 2, type: t, data: {ok: true}}]
    expect: {output: [{ok: true}], at: 2}

  - name: a correlation cannot expect null
    definition: {do: [{a: {listen: {to: {one: {with: {type: paid}, correlate: {order: {from: .order, expect: "${ .id }"}}}}}}}]}
    expect: {error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/expression", message: '"order" is null'}}

  - name: the first event sets what the others must have
    definition:
      do:
        - a:
            listen:
              to:
                all:
                  - {with: {type: heat}, correlate: {room: {from: .roomid}}}
                  - {with: {type: damp}, correlate: {room: {from: .data.room}}}
    events:
      - {at: 1, type: heat, data: no room}
      - {at: 2, type: heat, attributes: {roomid: hall}, data: 21}
      - {at: 3, type: damp, data: {room: attic}}
      - {at: 4, type: damp, data: {room: hall}}
    expect: {output: [21, {room: hall}]}

  - name: until may need several events
    definition: {do: [{a: {listen: {to: {any: [], until: {all: [{with: {type: x}}, {with: {type: y}}]}}}}}]}
    events: [{at: 1, type: t, data: 1}, {at: 2, type: y}, {at: 3, type: t, data: 2}, {at: 4, type: x}, {at: 5, type: t, data: 3}]
    expect: {output: [1, 2], at: 4}

  - name: foreach transforms and exports each event
    definition:
      output: {as: "[., $context.sum]"}
      do:
        - a:
            listen: {to: {any: [{with: {type: t}}], until: $context.sum > 5}}
            foreach:
              do: [{double: {set: "${ . * 2 }"}}]
              output: {as: "[$index, $item, .]"}
              export: {as: "{sum: ($context.sum + .[2])}"}
    events: [{at: 1, type: t, data: 1}, {at: 2, type: t, data: 2}, {at: 3, type: t, data: 3}]
    expect: {output: [[[0, 1, 2], [1, 2, 4]], 6]}

  - name: an emitted event may have its own id, and is the task's output
    definition:
      do:
        - a:
            emit: {event: {with: {id: '${ "order-\(.id)" }', type: paid, orderId: "${ .id }", subject: "${ null }"}}}
            output: {as: del(.time)}
    input: {id: 7}
    expect: {output: {specversion: "1.0", id: order-7, source: /stepwell/default/main, type: paid, orderid: "7"}, produced: [{id: order-7}]}

  - name: every starts instances while others still run
    definition: {schedule: {every: {minutes: 1}}, do: [{a: {wait: PT100S}}]}
    clock: "2027-01-04T12:00:30Z"
    startedBy: itself
    until: 200
    expect: {instances: [{output: {}, at: 130}, {output: {}, at: 190}, {phase: Waiting}]}

  - name: after rests before each instance, the first too
    definition: {schedule: {after: PT1M}, do: [{a: {wait: PT100S}}]}
    startedBy: itself
    until: 400
    expect: {instances: [{output: {}}, {output: {}}, {phase: Waiting}]}

  - name: only an event whose data fits starts an instance
    definition: {schedule: {on: {any: [{with: {type: t, data: "${ .n > 1 }"}}, {with: {type: u}}]}}, do: *echo}
    startedBy: itself
    events: [{at: 1, type: t, data: {n: 1}}, {at: 2, type: t, data: odd}, {at: 3, type: t, data: {n: 2}}, {at: 4, type: u, data: 0}]
    expect: {instances: [{output: [{n: 2}]}, {output: [0]}]}

  - name: correlated events start one instance for each set
    definition:
      schedule:
        on:
          all:
            - {with: {type: heat}, correlate: {room: {from: .data.room}}}
            - {with: {type: damp}, correlate: {room: {from: .roomid}}}
      do: *echo
    startedBy: itself
    events:
      - {at: 1, type: heat, data: {room: hall}}
      - {at: 2, type: heat, data: {room: attic}}
      - {at: 3, type: damp, attributes: {roomid: attic}, data: 80}
      - {at: 4, type: damp, attributes: {roomid: cellar}, data: 99}
      - {at: 5, type: damp, attributes: {roomid: hall}, data: 40}
    expect: {instances: [{output: [{room: attic}, 80]}, {output: [{room: hall}, 40]}]}

  - name: an instance does not hear the event that started it
    definition: {schedule: {on: {one: {with: {type: t, data: first}}}}, do: [{a: {listen: {to: {one: {with: {type: t}}}}}}]}
    startedBy: itself
    events: [{at: 1, type: t, data: first}, {at: 5, type: t, data: second}]
    expect: {output: [second]}
