shared:
  - &expression https://serverlessworkflow.io/spec/1.0.0/errors/expression
  - &file {do: [{get: {call: http, with: {method: get, endpoint: "http://files.test/a/{name}?v={missing}"}}}]}
  - &bound {http: {url: "http://other.test/"}}

cases:
  - name: a value in a URI stays one segment
    definition: *file
    input: {name: "../b?c#d é"}
    replies: {get: [{}]}
    expect: {output: null, calls: [{function: get, url: "http://files.test/a/..%2Fb%3Fc%23d%20%C3%A9?v="}]}

  - {name: a value cannot climb the path, definition: *file, input: {name: ..}, expect: {error: {name: *expression, message: another path}, calls: []}}
  - {name: a list has no place in a URI, definition: *file, input: {name: []}, expect: {error: {name: *expression, message: is a list}, calls: []}}

  - name: an expression must give a web address
    definition: {do: [{get: {call: http, with: {method: get, endpoint: "${ .uri }"}}}]}
    expect: {error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/configuration", message: the endpoint is null}}

  - name: raw output is the body in base64
    definition: {do: [{get: {call: http, with: {method: get, endpoint: "http://a.test/", output: raw}}}]}
    replies: {get: [{result: hello, headers: {Content-Type: text/plain}}]}
    expect: {output: aGVsbG8=}

  - name: the response shows the request without its credentials
    definition:
      do:
        - get:
            call: http
            with: {method: post, endpoint: "http://a.test/?a=1", query: {tag: [x, y], none: null}, headers: {X-Count: 2, Authorization: Key k}, output: response}
    replies: {get: [{status: 201, result: {id: 1}, headers: {etag: v1}}]}
    expect:
      output:
        request: {method: POST, uri: "http://a.test/?a=1&tag=x&tag=y", headers: {X-Count: "2"}}
        statusCode: 201
        headers: {content-type: application/json, etag: v1}
        content: {id: 1}

  - name: a redirect is an error unless it is asked for
    definition: {do: [{get: {call: http, with: {method: get, endpoint: "http://ada:secret@a.test/old?key=k"}}}]}
    replies: {get: [{status: 302}]}
    expect: {error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/communication", message: 'GET http://a.test/old answered 302. To follow redirects, set "redirect: true".'}}

  - name: the content type decides how a body is written
    definition:
      do:
        - form: {call: http, with: {method: post, endpoint: "http://a.test/", headers: {Content-Type: application/x-www-form-urlencoded}, body: {q: a&b, n: 1}}}
        - xml: {call: http, with: {method: post, endpoint: "http://a.test/", headers: {content-type: text/xml}, body: <a/>}}
    replies: {"*": [{}]}
    expect: {output: null, calls: [{function: form, body: q=a%26b&n=1}, {function: xml, body: <a/>, headers: {Content-Type: text/xml}}]}

  - name: the authorization is a runtime argument
    definition:
      do:
        - get:
            call: http
            with: {method: get, endpoint: {uri: "http://a.test/", authentication: {basic: {username: ada, password: pw}}}}
            output: {as: $authorization}
    replies: {get: [{}]}
    expect: {output: {scheme: Basic, parameter: YWRhOnB3}, calls: [{function: get, headers: {Authorization: Basic YWRhOnB3}}]}

  - name: a policy is read from a Secret
    definition:
      use: {secrets: [api]}
      do: [{get: {call: http, with: {method: get, endpoint: {uri: "http://a.test/", authentication: {bearer: {use: api}}}}}}]
    secrets: {api: {token: "open-sesame\n", note: unused}}
    replies: {get: [{}]}
    expect: {output: null, calls: [{function: get, headers: {Authorization: Bearer open-sesame}}]}

  - name: a bound HTTP task gets its body, or else what its URI takes
    definition:
      do:
        - read: {call: http, with: {method: get, endpoint: "http://a.test/{id}", query: {full: true}}}
        - write: {call: http, with: {method: put, endpoint: "http://a.test/", body: "${ . }", output: response}, output: {as: "[.statusCode, .content]"}}
    functions: {read: *bound, write: {job: {image: writer}}}
    input: {id: 7}
    replies: {read: [{result: {name: Rex}}], write: [{result: written}]}
    expect:
      output: [200, written]
      calls: [{function: read, url: "http://other.test/", body: {id: 7, full: true}}, {function: write, arguments: {name: Rex}}]

  - name: a bound OpenAPI task needs no document
    definition: {do: [{find: {call: openapi, with: {document: {endpoint: "https://gone.test/api.json"}, operationId: find, parameters: {id: 7}}}}]}
    functions: {find: *bound}
    replies: {find: [{result: found}]}
    expect: {output: found, calls: [{function: find, body: {id: 7}}]}

  - name: a binding defines a function, or replaces one
    definition:
      use: {functions: {tax: {set: {never: true}}}}
      do: [{a: {call: price, with: {sku: tea}}}, {b: {call: tax}}]
    functions: {price: *bound, tax: *bound}
    replies: {price: [{result: {cents: 100}}], tax: [{result: 119}]}
    expect: {output: 119, calls: [{function: price, body: {sku: tea}}, {function: tax, body: {cents: 100}}]}

  - name: bound run tasks get their data as parameters
    definition:
      do:
        - shell: {run: {shell: {command: cat, stdin: "${ .text }", arguments: [-n]}, return: all}}
        - child: {run: {workflow: {name: absent}}}
    functions: {shell: *bound, child: *bound}
    input: {text: hello}
    replies: {shell: [{result: {lines: 1}}], child: [{result: done}]}
    expect:
      output: done
      calls: [{function: shell, body: {stdin: hello, arguments: [-n]}}, {function: child, body: {code: 0, stdout: {lines: 1}, stderr: ""}}]

  - name: a function comes from a catalog on GitHub
    definition:
      use: {catalogs: {shop: {endpoint: "https://github.com/shop/catalog/tree/main"}}}
      do: [{a: {call: "double:1.0.0@shop", with: {n: 2}}}, {b: {try: [{c: {call: "double:1.0.0@shop"}}], catch: {do: [{d: {set: "${ [., $error.instance] }"}}]}}}]
    downloads:
      https://raw.githubusercontent.com/shop/catalog/main/functions/double/1.0.0/function.yaml: {input: {schema: {document: {type: object}}}, set: "${ .n * 2 }"}
    expect: {output: [4, "https://raw.githubusercontent.com/shop/catalog/main/functions/double/1.0.0/function.yaml#"]}

  - name: an AsyncAPI 2 channel takes its parameters from the input
    definition:
      do: [{say: {call: asyncapi, with: {document: {endpoint: "https://a.test/api.json"}, channel: "rooms/{room}", message: {payload: {text: hi}, headers: {X-From: ada}}}}}]
    downloads:
      https://a.test/api.json:
        asyncapi: 2.6.0
        servers: {broker: {url: "kafka.test:9092", protocol: kafka}, web: {url: chat.test/v2, protocol: http}}
        channels: {"rooms/{room}": {publish: {operationId: say}}}
    input: {room: a/b}
    replies: {say: [{}]}
    expect: {output: null, calls: [{function: say, method: POST, url: "http://chat.test/v2/rooms/a%2Fb", body: {text: hi}, headers: {X-From: ada}}]}
