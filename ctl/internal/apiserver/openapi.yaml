openapi: 3.0.3
info:
  title: atmswitch
  version: "1"
  description: |
    The API of atmd, on its Unix socket. Whoever may open the socket may use all of it.

        curl --unix-socket /run/atmd/atmd.sock http://atmd/v1/ports

    Rates are in cells a second, and a key that ends in _ns is a time in nanoseconds. The daemon refuses unknown keys
    and query parameters. Its answers may gain keys, which a client should pass over.
servers:
  - {url: "http://atmd", description: "The socket named by node.socket. The host name means nothing."}
tags:
  - {name: node, description: The daemon and its configuration.}
  - {name: switching, description: "Ports, permanent connections and OAM."}
  - {name: calls, description: Calls of every protocol.}
  - {name: signalling, description: "Links, timers and B-ISUP paths."}
  - {name: narrowband, description: "ISUP, BICC and ALCAP."}

paths:
  /v1/openapi.yaml:
    get:
      operationId: describe
      tags: [node]
      summary: Get this description
      responses:
        "200":
          description: An OpenAPI document.
          content: {application/yaml: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/node:
    get:
      operationId: getNode
      tags: [node]
      summary: Get the state of the daemon
      responses:
        "200":
          description: The state.
          content: {application/json: {schema: {$ref: "#/components/schemas/Node"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/apply:
    post:
      operationId: apply
      tags: [node]
      summary: Put the daemon's file in force
      description: All of the file comes into force, or none. A refusal lists the problems.
      parameters:
        - {name: dry_run, in: query, schema: {type: boolean, default: false}, description: "Only say what would change."}
      responses:
        "200":
          description: What changed, or would.
          content: {application/json: {schema: {$ref: "#/components/schemas/Difference"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/ports:
    get:
      operationId: listPorts
      tags: [switching]
      summary: List the ports
      responses:
        "200":
          description: The ports, in order of name.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Port"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/connections:
    get:
      operationId: listConnections
      tags: [switching]
      summary: List permanent connections with their counters
      parameters:
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/at"
        - $ref: "#/components/parameters/members"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/ConnectionPage"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/bearers:
    get:
      operationId: listBearers
      tags: [switching]
      summary: List AAL2 paths and channels, AAL1 circuits and terminations
      parameters:
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/at"
        - $ref: "#/components/parameters/members"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/BearerPage"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/top:
    get:
      operationId: measureRates
      tags: [switching]
      summary: Measure the rates of connections
      parameters:
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/at"
        - $ref: "#/components/parameters/members"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
        - {name: interval, in: query, schema: {type: string, default: 1s}, description: "From 10ms to 1m."}
      responses:
        "200":
          description: The rates, once the interval has passed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Top"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/alarms:
    get:
      operationId: listAlarms
      tags: [switching]
      summary: List the alarms that stand
      parameters:
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/at"
        - {name: alarm, in: query, schema: {type: string}, description: "Only alarms of this kind, such as ais."}
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/AlarmPage"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/loopback:
    post:
      operationId: sendLoopback
      tags: [switching]
      summary: Send an OAM loopback cell, and wait for it
      requestBody: {$ref: "#/components/requestBodies/LoopbackOrder"}
      responses:
        "200":
          description: The outcome. That no cell returns is no error.
          content: {application/json: {schema: {$ref: "#/components/schemas/Loopback"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/capture:
    post:
      operationId: capture
      tags: [switching]
      summary: Copy cells as they pass
      description: Give either name or at. One capture runs at a time.
      parameters:
        - {name: name, in: query, schema: {type: string}, description: "A connection, a port or an endpoint."}
        - $ref: "#/components/parameters/at"
        - {name: rate, in: query, required: true, schema: {type: integer, minimum: 1, maximum: 200000}, description: "The most cells to copy in a second."}
      requestBody:
        description: Ignored, and held open for as long as the capture is to run.
        content: {"*/*": {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: A line of JSON for each cell and, once the request's body ends, one for the end.
          content: {application/jsonl: {schema: {$ref: "#/components/schemas/CaptureEvent"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls:
    get:
      operationId: listCalls
      tags: [calls]
      summary: List calls, with the counters of those that are answered
      parameters:
        - {name: id, in: query, schema: {type: array, maxItems: 256, items: {type: integer, minimum: 0}}, description: "Only these calls."}
        - {name: from, in: query, schema: {type: string}, description: "The first digits of the calling number."}
        - {name: to, in: query, schema: {type: string}, description: "The first digits of the called number."}
        - {name: peer, in: query, schema: {type: string}, description: "A peer on either side."}
        - $ref: "#/components/parameters/at"
        - {name: state, in: query, schema: {type: string}, description: "Only calls in this state, such as answered."}
        - {name: after, in: query, schema: {type: integer, minimum: 0}, description: "The last ID of the page before."}
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/CallPage"}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: placeCall
      tags: [calls]
      summary: Place a call
      description: It waits until the call is answered or released; neither is an error. Closing the request first releases the call.
      requestBody: {$ref: "#/components/requestBodies/CallOrder"}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/answer:
    post:
      operationId: answerCall
      tags: [calls]
      summary: Answer a call that is alerting a local subscriber
      parameters:
        - $ref: "#/components/parameters/call"
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/release:
    post:
      operationId: releaseCall
      tags: [calls]
      summary: Release a call
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: cause, in: query, schema: {type: integer, minimum: 1, maximum: 127, default: 16}, description: "Of Q.850."}
        - {name: parameter, in: query, schema: {type: array, items: {type: string}}, description: "Pre-release information, each name=value."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/modify:
    post:
      operationId: modifyCall
      tags: [calls]
      summary: Change the rates of a call that this switch placed
      description: It waits for the network's answer. A refusal is an error, and leaves the old rates in force.
      parameters:
        - $ref: "#/components/parameters/call"
      requestBody: {$ref: "#/components/requestBodies/Modification"}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/suspend:
    post:
      operationId: suspendCall
      tags: [calls]
      summary: Suspend an answered call as the network, towards the caller
      parameters:
        - $ref: "#/components/parameters/call"
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/resume:
    post:
      operationId: resumeCall
      tags: [calls]
      summary: Resume a suspended call
      parameters:
        - $ref: "#/components/parameters/call"
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/dial:
    post:
      operationId: dial
      tags: [calls]
      summary: Add digits to a call placed in overlap
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: digits, in: query, schema: {type: string}, description: "They may be left out with complete."}
        - {name: complete, in: query, schema: {type: boolean, default: false}, description: "These are the last."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/assist:
    post:
      operationId: askAssistance
      tags: [calls]
      summary: Ask for an operator's assistance with a call that this switch placed
      parameters:
        - $ref: "#/components/parameters/call"
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/echo:
    post:
      operationId: controlEcho
      tags: [calls]
      summary: Send echo control information along a call
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: indicators, in: query, required: true, schema: {type: string}, description: "Such as 2/0/0/1."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/codec:
    post:
      operationId: modifyCodec
      tags: [narrowband]
      summary: Move a call to another codec that was negotiated
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: codec, in: query, required: true, schema: {type: string}, description: "Such as g711u."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/negotiate:
    post:
      operationId: negotiateCodec
      tags: [narrowband]
      summary: Offer the far end a new list of codecs
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: codec, in: query, required: true, schema: {type: array, items: {type: string}}, description: "The best first."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/signal:
    post:
      operationId: sendSignal
      tags: [narrowband]
      summary: Send a key or a tone along a call
      parameters:
        - $ref: "#/components/parameters/call"
      requestBody: {$ref: "#/components/requestBodies/Signal"}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/calls/{id}/redirect:
    post:
      operationId: redirectBearer
      tags: [narrowband]
      summary: Move one side of a call to a new bearer
      parameters:
        - $ref: "#/components/parameters/call"
        - {name: side, in: query, required: true, schema: {type: string, enum: [a, b]}, description: "The calling side, or the called."}
      responses:
        "200": {$ref: "#/components/responses/Call"}
        default: {$ref: "#/components/responses/Error"}
  /v1/links:
    get:
      operationId: listLinks
      tags: [signalling]
      summary: List the signalling links
      responses:
        "200":
          description: The links, in order of name.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Link"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/timers:
    get:
      operationId: listTimers
      tags: [signalling]
      summary: List the signalling timers
      responses:
        "200":
          description: The timers.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Timer"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/trace:
    get:
      operationId: trace
      tags: [signalling]
      summary: Follow the messages on signalling links
      parameters:
        - {name: link, in: query, schema: {type: string}, description: "One link, in place of all."}
      responses:
        "200":
          description: A line of JSON for each message, without end.
          content: {application/jsonl: {schema: {$ref: "#/components/schemas/TracedMessage"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/paths:
    get:
      operationId: listPaths
      tags: [signalling]
      summary: List the paths to B-ISUP peers
      responses:
        "200": {$ref: "#/components/responses/Paths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/paths/block:
    post:
      operationId: blockPaths
      tags: [signalling]
      summary: Keep new calls off paths to B-ISUP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/Target"}
      responses:
        "200": {$ref: "#/components/responses/Paths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/paths/unblock:
    post:
      operationId: unblockPaths
      tags: [signalling]
      summary: Let new calls use paths to B-ISUP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/Target"}
      responses:
        "200": {$ref: "#/components/responses/Paths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/paths/reset:
    post:
      operationId: resetPaths
      tags: [signalling]
      summary: Release all that is on paths to B-ISUP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/Target"}
      responses:
        "200": {$ref: "#/components/responses/Paths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/paths/verify:
    post:
      operationId: verifyPaths
      tags: [signalling]
      summary: Check with test cells that both ends mean the same paths
      requestBody: {$ref: "#/components/requestBodies/Target"}
      responses:
        "200":
          description: The outcomes. A failed check is no error.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/PathCheck"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/circuits:
    get:
      operationId: listCircuits
      tags: [narrowband]
      summary: List the circuits of ISUP and BICC peers
      responses:
        "200": {$ref: "#/components/responses/Circuits"}
        default: {$ref: "#/components/responses/Error"}
  /v1/circuits/block:
    post:
      operationId: blockCircuits
      tags: [narrowband]
      summary: Keep new calls off circuits of ISUP and BICC peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/CircuitGroup"}
      responses:
        "200": {$ref: "#/components/responses/Circuits"}
        default: {$ref: "#/components/responses/Error"}
  /v1/circuits/unblock:
    post:
      operationId: unblockCircuits
      tags: [narrowband]
      summary: Let new calls use circuits of ISUP and BICC peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/CircuitGroup"}
      responses:
        "200": {$ref: "#/components/responses/Circuits"}
        default: {$ref: "#/components/responses/Error"}
  /v1/circuits/reset:
    post:
      operationId: resetCircuits
      tags: [narrowband]
      summary: Release all that is on circuits of ISUP and BICC peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/CircuitGroup"}
      responses:
        "200": {$ref: "#/components/responses/Circuits"}
        default: {$ref: "#/components/responses/Error"}
  /v1/circuits/query:
    post:
      operationId: queryCircuits
      tags: [narrowband]
      summary: Ask a peer for the state of circuits, and mend any that the ends disagree about
      requestBody: {$ref: "#/components/requestBodies/CircuitGroup"}
      responses:
        "200":
          description: What the peer says.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CircuitState"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/aal2-paths:
    get:
      operationId: listAAL2Paths
      tags: [narrowband]
      summary: List the paths to ALCAP peers
      responses:
        "200": {$ref: "#/components/responses/ALCAPPaths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/aal2-paths/block:
    post:
      operationId: blockAAL2Paths
      tags: [narrowband]
      summary: Keep new calls off paths to ALCAP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/AAL2Target"}
      responses:
        "200": {$ref: "#/components/responses/ALCAPPaths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/aal2-paths/unblock:
    post:
      operationId: unblockAAL2Paths
      tags: [narrowband]
      summary: Let new calls use paths to ALCAP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/AAL2Target"}
      responses:
        "200": {$ref: "#/components/responses/ALCAPPaths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/aal2-paths/reset:
    post:
      operationId: resetAAL2Paths
      tags: [narrowband]
      summary: Release all that is on paths to ALCAP peers
      description: It waits for the peer's acknowledgement.
      requestBody: {$ref: "#/components/requestBodies/AAL2Target"}
      responses:
        "200": {$ref: "#/components/responses/ALCAPPaths"}
        default: {$ref: "#/components/responses/Error"}
  /v1/call-bearers:
    get:
      operationId: listCallBearers
      tags: [narrowband]
      summary: List the bearers of BICC calls, idle ones too
      responses:
        "200":
          description: The bearers, oldest first.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CallBearer"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/call-bearers/release:
    post:
      operationId: releaseIdleBearers
      tags: [narrowband]
      summary: Release idle bearers
      parameters:
        - {name: id, in: query, schema: {type: integer, minimum: 0}, description: "One bearer, in place of all."}
      responses:
        "200":
          description: How many there were.
          content: {application/json: {schema: {type: integer}}}
        default: {$ref: "#/components/responses/Error"}

components:
  parameters:
    name: {name: name, in: query, schema: {type: array, items: {type: string}}, description: "Names, or patterns with * and ?."}
    at: {name: at, in: query, schema: {type: string}, description: "A port, port/VPI, port/VPI/VCI or a range of VCIs, at either end."}
    members: {name: members, in: query, schema: {type: boolean, default: false}, description: "A row for each member of a range, in place of their sum."}
    offset: {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}, description: "How many rows to pass over."}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 10000}, description: "The most rows. The default, and 0, is 10,000."}
    call: {name: id, in: path, required: true, schema: {type: integer, minimum: 1}, description: "The ID of a call at this switch."}

  requestBodies:
    AAL2Target:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/AAL2Target"}}}
    CallOrder:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/CallOrder"}}}
    CircuitGroup:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/CircuitGroup"}}}
    LoopbackOrder:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/LoopbackOrder"}}}
    Modification:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/Modification"}}}
    Signal:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/Signal"}}}
    Target:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/Target"}}}

  responses:
    Error:
      description: A refusal, with status 400, or a failure of the daemon, with 500.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Call:
      description: The call as it is now.
      content: {application/json: {schema: {$ref: "#/components/schemas/Call"}}}
    Paths:
      description: The paths concerned.
      content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Path"}}}}
    Circuits:
      description: The peers concerned.
      content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Circuits"}}}}
    ALCAPPaths:
      description: The paths concerned.
      content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/ALCAPPath"}}}}

  # The rest is written from package api by: go test ./ctl/internal/apiserver -run Schemas -update
  schemas:
    AAL1:
      type: object
      description: 'AAL1 is a circuit''s service: a whole line, or timeslots.'
      properties:
        service: {type: string}
        timeslots: {type: integer, format: int64, minimum: 0}
        partial_fill: {type: integer, format: int64, minimum: 0}
        dummy_cells: {type: boolean}
    AAL2Channel:
      type: object
      description: AAL2Channel is the traffic of a channel that has a rate.
      required: [bit_rate, packet_octets]
      properties:
        bit_rate: {type: integer, format: int64, minimum: 0}
        packet_octets: {type: integer, format: int64, minimum: 0}
        tolerance_ns: {type: integer, format: int64}
    AAL2Path:
      type: object
      description: AAL2Path is a path's own settings.
      required: [timer_cu_ns, max_packet]
      properties:
        timer_cu_ns: {type: integer, format: int64}
        max_packet: {type: integer, format: int64, minimum: 0}
    AAL2Target:
      type: object
      description: AAL2Target is all the paths of an ALCAP peer, or one. A reset may also be for one CID.
      required: [peer]
      additionalProperties: false
      properties:
        peer: {type: string}
        id: {type: integer, format: int64, minimum: 0}
        cid: {type: integer, format: int64, minimum: 0}
    ABR:
      type: object
      description: ABR is the parameters of an ABR call, as the network has adjusted them.
      required: [a_to_b, b_to_a, round_trip_ns]
      properties:
        a_to_b: {$ref: '#/components/schemas/ABRDirection'}
        b_to_a: {$ref: '#/components/schemas/ABRDirection'}
        round_trip_ns: {type: integer, format: int64}
    ABRDirection:
      type: object
      description: ABRDirection is one direction of ABR.
      required: [icr, tbe, rif, rdf]
      properties:
        icr: {type: integer, format: int64, minimum: 0}
        tbe: {type: integer, format: int64, minimum: 0}
        rif: {type: integer, format: int64, minimum: 0}
        rdf: {type: integer, format: int64, minimum: 0}
    ALCAPPath:
      type: object
      description: ALCAPPath is an AAL2 path to an ALCAP peer as it is now.
      required: [peer, id, at, state, owner, channels, relayed, reserved_in, reserved_out, blocked_locally, blocked_remotely, out_of_service]
      properties:
        peer: {type: string}
        id: {type: integer, format: int64, minimum: 0}
        at: {type: string}
        state: {type: string, description: 'unreachable, resetting, failed, blocked or available'}
        owner: {type: string, description: local or remote}
        channels: {type: integer, format: int64}
        relayed: {type: integer, format: int64, description: the channels that go on to another path}
        bandwidth: {type: integer, format: int64, minimum: 0}
        reserved_in: {type: integer, format: int64, minimum: 0}
        reserved_out: {type: integer, format: int64, minimum: 0}
        blocked_locally: {type: boolean}
        blocked_remotely: {type: boolean}
        out_of_service: {type: integer, format: int64, description: CIDs that await the confirmation of a reset}
    ATM:
      type: object
      description: ATM is the line of an ATM card that a port is.
      required: [device, payload]
      properties:
        device: {type: integer, format: int64, minimum: 0}
        payload: {type: string, description: cells or aal5}
    Alarm:
      type: object
      description: Alarm is a fault that stands at a port, at a path that ends here, or at one end of a connection. Neighbouring VCCs of a range share one.
      required: [alarm, at, count]
      properties:
        alarm: {type: string, description: 'line_down, shutdown, ais, rdi, loc or journal'}
        level: {type: string, description: end-to-end or segment}
        at: {type: string, description: a port or an endpoint; empty for the journal}
        connection: {type: string}
        side: {type: string, description: a or b; a leaf is b}
        count: {type: integer, format: int64, description: how many VPCs and VCCs are affected there}
        detail: {type: string}
    AlarmPage:
      type: object
      description: 'AlarmPage is some of the alarms that match: causes first, then their effects.'
      required: [alarms, offset, total, counts]
      properties:
        alarms: {type: array, items: {$ref: '#/components/schemas/Alarm'}}
        offset: {type: integer, format: int64}
        total: {type: integer, format: int64, description: how many match}
        counts: {type: object, additionalProperties: {type: integer, format: int64}}
    Bearer:
      type: object
      description: Bearer is a bearer as it is now. AToB and BToA count what enters as cells at a and at b.
      required: [name, kind, count]
      properties:
        name: {type: string}
        kind: {type: string}
        a: {type: string, description: empty at a termination}
        b: {type: string, description: 'likewise, and for a path'}
        count: {type: integer, format: int64, description: how many channels or VCCs it stands for}
        contract: {$ref: '#/components/schemas/Contract'}
        upc: {type: string}
        aal1: {$ref: '#/components/schemas/AAL1'}
        path: {$ref: '#/components/schemas/AAL2Path'}
        channel: {$ref: '#/components/schemas/AAL2Channel'}
        termination: {$ref: '#/components/schemas/Termination'}
        a_to_b: {$ref: '#/components/schemas/BearerCounters'}
        b_to_a: {$ref: '#/components/schemas/BearerCounters'}
        use: {$ref: '#/components/schemas/PathUse'}
        datagrams: {$ref: '#/components/schemas/Datagrams'}
    BearerCounters:
      type: object
      description: 'BearerCounters count one direction: a channel''s packets, or else cells.'
      properties:
        cells: {$ref: '#/components/schemas/Counters'}
        packets: {$ref: '#/components/schemas/Packets'}
        errors: {type: object, description: 'of AAL1 or AAL2, by kind', additionalProperties: {type: integer, format: int64, minimum: 0}}
    BearerPage:
      type: object
      description: BearerPage is some of the bearers that match a Query.
      required: [bearers, offset, total]
      properties:
        bearers: {type: array, items: {$ref: '#/components/schemas/Bearer'}}
        offset: {type: integer, format: int64}
        total: {type: integer, format: int64, description: how many match}
    CICRange:
      type: object
      description: CICRange is some neighbouring circuit identification codes, or call instance codes.
      required: [first, last]
      properties:
        first: {type: integer, format: int64, minimum: 0}
        last: {type: integer, format: int64, minimum: 0}
    Call:
      type: object
      description: 'Call is a call as one switch sees it: a is the calling side, and b the called. That of a released call is its record.'
      required: [id, state, cause, role, from, to, a, b, a_to_b, b_to_a, started]
      properties:
        id: {type: integer, format: int64, minimum: 0}
        state: {type: string, description: 'dialling, proceeding, addressed, alerting, answered, suspended or released'}
        cause: {type: integer, format: int64, description: of Q.850; 0 until released}
        cause_text: {type: string}
        cause_location: {type: string}
        role: {type: string, description: 'originating, transit, destination or local; incoming until routed'}
        from: {type: string}
        to: {type: string}
        permanent: {type: string, description: the soft PVC that it serves}
        a: {type: string, description: empty until it has an endpoint}
        b: {type: string}
        a_peer: {type: string, description: empty for a subscriber}
        b_peer: {type: string}
        a_to_b: {$ref: '#/components/schemas/Flow'}
        b_to_a: {$ref: '#/components/schemas/Flow'}
        delay_ns: {type: integer, format: int64, description: 'of propagation, end to end'}
        started: {type: string, format: date-time}
        answered: {type: string, format: date-time}
        ended: {type: string, format: date-time}
        gateway: {type: string, description: 'outgoing, intermediate or incoming, at an international exchange'}
        reroutes: {type: integer, format: int64}
        modifying: {type: boolean}
        unconfirmed: {type: boolean, description: the called subscriber awaits Connection Available}
        announced: {type: integer, format: int64, description: the cause of a failure that is told in band}
        qos_class: {type: integer, format: int64}
        cdv_a_to_b_ns: {type: integer, format: int64, description: 'gathered so far; once answered, end to end'}
        cdv_b_to_a_ns: {type: integer, format: int64}
        abt: {type: string}
        rm_rate: {type: integer, format: int64, minimum: 0}
        abr: {$ref: '#/components/schemas/ABR'}
        parameters: {type: array, items: {type: string}}
        returned: {type: array, items: {type: string}}
        narrowband: {$ref: '#/components/schemas/NarrowbandCall'}
    CallBearer:
      type: object
      description: CallBearer is a bearer that BICC has set up to or from this switch.
      required: [id, bnc_id, bearer, state]
      properties:
        id: {type: integer, format: int64, minimum: 0}
        bnc_id: {type: string}
        bearer: {type: string}
        state: {type: string, description: 'expected, connecting, busy or idle'}
        far: {type: string, description: the BIWF that this switch set it up to}
        at: {type: string}
    CallOrder:
      type: object
      description: CallOrder asks for a call from a local subscriber. Contracts are named as in the configuration; a direction without one is unpoliced UBR.
      required: [from, to]
      additionalProperties: false
      properties:
        from: {type: string}
        to: {type: string}
        contract: {type: string}
        a_to_b: {type: string, description: replaces Contract from the caller}
        b_to_a: {type: string, description: replaces Contract to the caller}
        max_backward_cdvt_ns: {type: integer, format: int64}
        overlap: {type: boolean, description: more digits follow; implies NoWait}
        test: {type: boolean, description: may use blocked paths}
        clipping: {type: boolean, description: connect before the answer}
        no_wait: {type: boolean, description: return before the outcome}
        minimum: {type: array, items: {type: string}, description: any rates down to these}
        alternative: {type: array, items: {type: string}, description: exactly these}
        medium: {type: string, description: 'speech, 3.1khz, 64k, 64k-preferred, or 2x64k to 30x64k'}
        codecs: {type: array, items: {type: string}, description: 'those of the subscriber''s to offer, in order'}
        restrict: {type: boolean, description: withhold the calling number}
        qos_class: {type: integer, format: int64}
        max_cdv_ns: {type: integer, format: int64, description: 'peak to peak, end to end'}
        clr: {type: integer, format: int64, minimum: 0, description: the most that is acceptable}
        max_delay_ns: {type: integer, format: int64, description: end to end}
        transit_network: {type: string}
        calling_category: {type: string}
        abt: {type: string, description: 'dt or it, for block transfer'}
        rm_rate: {type: integer, format: int64, minimum: 0}
        icr: {type: integer, format: int64, minimum: 0}
        tbe: {type: integer, format: int64, minimum: 0}
        rif: {type: integer, format: int64, minimum: 0}
        rdf: {type: integer, format: int64, minimum: 0}
        parameters: {type: array, items: {type: string}, description: 'end to end, each name=value'}
    CallPage:
      type: object
      description: CallPage is some of the calls that match a CallQuery, in order of ID.
      required: [calls, total, remaining]
      properties:
        calls: {type: array, items: {$ref: '#/components/schemas/Call'}}
        total: {type: integer, format: int64, description: how many match}
        remaining: {type: integer, format: int64, description: how many of those come after this page}
    CaptureEnd:
      type: object
      description: CaptureEnd is how a capture ended.
      required: [missed]
      properties:
        missed: {type: integer, format: int64, minimum: 0, description: 'cells left out, for the rate or a slow reader'}
        error: {type: string}
    CaptureEvent:
      type: object
      description: 'CaptureEvent is one line of a capture: a cell or, last of all, its End.'
      properties:
        time: {type: string, format: date-time}
        port: {type: string}
        side: {type: string, description: 'of a connection: a or b'}
        sent: {type: boolean}
        cell: {type: string, format: byte, description: '52 octets: no HEC'}
        end: {$ref: '#/components/schemas/CaptureEnd'}
    CardCounters:
      type: object
      description: CardCounters are a driver's counts of cells or frames, as the port's payload is.
      required: [received, sent, receive_errors, send_errors, dropped]
      properties:
        received: {type: integer, format: int64, minimum: 0}
        sent: {type: integer, format: int64, minimum: 0}
        receive_errors: {type: integer, format: int64, minimum: 0}
        send_errors: {type: integer, format: int64, minimum: 0}
        dropped: {type: integer, format: int64, minimum: 0}
    Cells:
      type: object
      description: Cells counts cells by the CLP bit that they arrived with.
      required: [total, clp0, clp1]
      properties:
        total: {type: integer, format: int64, minimum: 0}
        clp0: {type: integer, format: int64, minimum: 0}
        clp1: {type: integer, format: int64, minimum: 0}
    Change:
      type: object
      description: Change is one entry of the configuration that differs.
      required: [action, kind, name]
      properties:
        action: {type: string, description: 'add, remove, change or rename'}
        kind: {type: string, description: 'such as node, port, contract, connection, link or subscriber'}
        name: {type: string}
        detail: {type: string}
    CircuitGroup:
      type: object
      description: CircuitGroup is some of a peer's CICs, or without CICs all of them.
      required: [peer]
      additionalProperties: false
      properties:
        peer: {type: string}
        cics: {$ref: '#/components/schemas/CICRange'}
    CircuitState:
      type: object
      description: CircuitState is what a peer says of some neighbouring CICs.
      required: [cics, state]
      properties:
        cics: {$ref: '#/components/schemas/CICRange'}
        state: {type: string, description: 'idle, incoming-busy, outgoing-busy, transient or unequipped'}
        blocked: {type: array, items: {type: string}, description: 'locally, remotely, locally-hardware or remotely-hardware'}
    Circuits:
      type: object
      description: Circuits is the CICs of an ISUP or BICC peer as they are now. One may count under several heads.
      required: [peer, protocol, state, cics, available, busy, resetting, blocked_locally, blocked_remotely, unequipped, reduction_percent]
      properties:
        peer: {type: string}
        protocol: {type: string}
        state: {type: string, description: 'unreachable, resetting or available'}
        cics: {$ref: '#/components/schemas/CICRange'}
        available: {type: integer, format: int64}
        busy: {type: integer, format: int64}
        resetting: {type: integer, format: int64}
        blocked_locally: {type: integer, format: int64}
        blocked_remotely: {type: integer, format: int64}
        unequipped: {type: integer, format: int64, description: at the peer}
        reduction_percent: {type: integer, format: int64, description: of calls refused because the peer is congested}
    Connection:
      type: object
      description: Connection is a VPC, a VCC, or a range of VCCs.
      required: [name, a, count, upc, a_to_b, b_to_a]
      properties:
        name: {type: string}
        a: {type: string}
        b: {type: string, description: empty for a point-to-multipoint connection}
        count: {type: integer, format: int64, description: how many VPCs or VCCs it stands for}
        upc: {type: string}
        a_to_b: {$ref: '#/components/schemas/Flow'}
        b_to_a: {$ref: '#/components/schemas/Flow'}
        leaves: {type: array, items: {type: string}}
        one_way: {type: boolean}
        frame_discard: {type: boolean}
        shutdown: {type: boolean}
        oam: {$ref: '#/components/schemas/OAM'}
        aal1: {$ref: '#/components/schemas/AAL1'}
    ConnectionPage:
      type: object
      description: ConnectionPage is some of the connections that match a Query, in the order of the configuration.
      required: [connections, offset, total]
      properties:
        connections: {type: array, items: {$ref: '#/components/schemas/Connection'}}
        offset: {type: integer, format: int64}
        total: {type: integer, format: int64, description: how many match}
    Contract:
      type: object
      description: Contract is the traffic contract of one direction.
      required: [category, conformance, cdvt_ns]
      properties:
        name: {type: string}
        category: {type: string}
        conformance: {type: string}
        pcr: {type: integer, format: int64, minimum: 0}
        pcr0: {type: integer, format: int64, minimum: 0}
        scr: {type: integer, format: int64, minimum: 0}
        mcr: {type: integer, format: int64, minimum: 0}
        mbs: {type: integer, format: int64, minimum: 0}
        cdvt_ns: {type: integer, format: int64}
    Counters:
      type: object
      description: Counters counts a flow's cells. Received is Forwarded plus Discarded.
      required: [received, forwarded, tagged, discarded, noncompliant]
      properties:
        received: {$ref: '#/components/schemas/Cells'}
        forwarded: {$ref: '#/components/schemas/Cells'}
        tagged: {type: integer, format: int64, minimum: 0}
        discarded: {$ref: '#/components/schemas/Cells'}
        discarded_by: {type: object, description: by reason, additionalProperties: {$ref: '#/components/schemas/Cells'}}
        noncompliant: {type: integer, format: int64, minimum: 0}
        noncompliant_by: {type: object, additionalProperties: {type: integer, format: int64, minimum: 0}}
        oam_received: {type: integer, format: int64, minimum: 0}
        oam_sent: {type: integer, format: int64, minimum: 0}
    Datagrams:
      type: object
      description: Datagrams is the state of a termination.
      required: [up, sent, received, lost, late, malformed, wrong_sender]
      properties:
        up: {type: boolean}
        detail: {type: string, description: 'why it is down, or a caution'}
        sent: {type: integer, format: int64, minimum: 0}
        received: {type: integer, format: int64, minimum: 0}
        lost: {type: integer, format: int64, minimum: 0}
        late: {type: integer, format: int64, minimum: 0}
        malformed: {type: integer, format: int64, minimum: 0}
        wrong_sender: {type: integer, format: int64, minimum: 0}
    Difference:
      type: object
      description: Difference is what an apply changed, or would change.
      required: [dry_run, changes, flows_kept, flows_set, flows_removed, calls_released]
      properties:
        dry_run: {type: boolean}
        changes: {type: array, items: {$ref: '#/components/schemas/Change'}}
        omitted: {type: integer, format: int64, description: changes beyond those listed}
        warnings: {$ref: '#/components/schemas/Problems'}
        flows_kept: {type: integer, format: int64}
        flows_set: {type: integer, format: int64}
        flows_removed: {type: integer, format: int64}
        calls_released: {type: integer, format: int64}
    Error:
      type: object
      description: Error is the daemon's answer to a request that failed.
      required: [error]
      properties:
        error: {type: string}
        problems: {allOf: [{$ref: '#/components/schemas/Problems'}], description: of a refused configuration}
    Flow:
      type: object
      description: Flow is one direction of a connection.
      required: [contract]
      properties:
        contract: {$ref: '#/components/schemas/Contract'}
        counters: {$ref: '#/components/schemas/Counters'}
    FlowRate:
      type: object
      description: FlowRate is the traffic of one direction of a connection.
      required: [name, direction, from, to, contract, received, forwarded, tagged, discarded, noncompliant]
      properties:
        name: {type: string}
        direction: {type: string}
        from: {type: string}
        to: {type: string}
        contract: {$ref: '#/components/schemas/Contract'}
        received: {type: number}
        forwarded: {type: number}
        tagged: {type: number}
        discarded: {type: number}
        noncompliant: {type: number}
    Link:
      type: object
      description: Link is a signalling link as it is now.
      required: [name, transport, role, state, since, reachable, unreachable, backlog, congested, sent, received, dropped, faults, refused, activations]
      properties:
        name: {type: string}
        transport: {type: string}
        role: {type: string}
        state: {type: string, description: 'connecting, listening, down, inactive or active'}
        since: {type: string, format: date-time}
        local: {type: string, description: 'as configured, while there is no association'}
        remote: {type: string}
        routing_context: {type: integer, format: int64, minimum: 0}
        reachable: {type: array, items: {type: string}, description: 'its peers, by whether it reaches them'}
        unreachable: {type: array, items: {type: string}}
        backlog: {type: integer, format: int64, description: octets that wait to be sent}
        congested: {type: boolean}
        sent: {$ref: '#/components/schemas/LinkTraffic'}
        received: {$ref: '#/components/schemas/LinkTraffic'}
        dropped: {type: integer, format: int64, minimum: 0, description: DATA that met a full queue or a failure}
        faults: {type: integer, format: int64, minimum: 0, description: messages refused by either end}
        refused: {type: integer, format: int64, minimum: 0, description: connections turned away}
        activations: {type: integer, format: int64, minimum: 0}
        last_fault: {type: string}
        last_fault_at: {type: string, format: date-time}
    LinkTraffic:
      type: object
      description: LinkTraffic counts one direction of a link.
      required: [messages, data, octets]
      properties:
        messages: {type: integer, format: int64, minimum: 0}
        data: {type: integer, format: int64, minimum: 0, description: the messages that carried a user part's}
        octets: {type: integer, format: int64, minimum: 0}
    Loopback:
      type: object
      description: Loopback is what became of a loopback cell.
      required: [from, flow, level, answered]
      properties:
        from: {type: string, description: the endpoint}
        flow: {type: string, description: F4 or F5}
        level: {type: string}
        answered: {type: boolean}
        round_trip_ns: {type: integer, format: int64}
        failure: {type: string, description: why it could not be sent}
    LoopbackOrder:
      type: object
      description: LoopbackOrder describes one OAM loopback cell.
      required: [from]
      additionalProperties: false
      properties:
        from: {type: string, description: 'a connection, or the endpoint to send from'}
        side: {type: string, description: 'of a connection: a, or by default b'}
        segment: {type: boolean}
        target: {type: string, description: the node that should answer; by default the end point}
        timeout_ns: {type: integer, format: int64, description: up to a minute; by default 5 s}
        dry_run: {type: boolean, description: only find the endpoint}
    Marks:
      type: object
      description: Marks is a number from 0 to 7 for each service category.
      required: [cbr, rt-vbr, nrt-vbr, abr, ubr]
      properties:
        cbr: {type: integer, format: int64, minimum: 0}
        rt-vbr: {type: integer, format: int64, minimum: 0}
        nrt-vbr: {type: integer, format: int64, minimum: 0}
        abr: {type: integer, format: int64, minimum: 0}
        ubr: {type: integer, format: int64, minimum: 0}
    Modification:
      type: object
      description: Modification asks for other rates. A direction that it does not name keeps its own.
      additionalProperties: false
      properties:
        contract: {type: string}
        a_to_b: {type: string}
        b_to_a: {type: string}
        minimum: {type: array, items: {type: string}, description: any rates down to these}
        alternative: {type: array, items: {type: string}, description: exactly these}
    NarrowbandCall:
      type: object
      description: NarrowbandCall is what an ISUP or BICC call has in place of contracts.
      required: [role, medium, joined, a, b]
      properties:
        role: {type: string, description: 'interface, transit, gateway or mediation; exchange without BICC'}
        medium: {type: string}
        codec: {type: string}
        codecs: {type: array, items: {type: string}, description: that it may be modified to}
        joined: {type: boolean, description: its voice is connected in the dataplane}
        a: {$ref: '#/components/schemas/NarrowbandSide'}
        b: {$ref: '#/components/schemas/NarrowbandSide'}
        calling: {type: string, description: 'a number, restricted or unavailable'}
        connected: {type: string}
        diverted_to: {type: string}
        in_band: {type: boolean, description: tones or an announcement come from the called side}
        signal: {type: string, description: the key or the tone that is on}
        keys: {type: string, description: the latest that were received}
    NarrowbandSide:
      type: object
      description: NarrowbandSide is one side of a narrowband call.
      properties:
        protocol: {type: string, description: 'isup, bicc or subscriber; empty until routed'}
        cic: {type: integer, format: int64, minimum: 0}
        at: {type: string, description: where its voice is}
        bearer: {type: string}
        bearer_setup: {type: string, description: forward or backward}
        bnc_id: {type: string}
        reused: {type: boolean}
        received: {type: integer, format: int64, minimum: 0, description: 'cells, AAL2 packets or datagrams; only in a list'}
    Node:
      type: object
      description: Node is the state of the daemon.
      required: [name, backend, file, ports, connections, applied_at, last_apply_ok]
      properties:
        name: {type: string}
        backend: {type: string}
        file: {type: string}
        ports: {type: integer, format: int64}
        connections: {type: integer, format: int64, description: each VCC of a range counts}
        applied_at: {type: string, format: date-time, description: when the running configuration came into force}
        last_apply_ok: {type: boolean}
    OAM:
      type: object
      description: OAM is what each side of a connection does with the OAM cells of its line.
      properties:
        a: {$ref: '#/components/schemas/OAMPoint'}
        b: {allOf: [{$ref: '#/components/schemas/OAMPoint'}], description: or every leaf}
    OAMPoint:
      type: object
      description: OAMPoint is one side's settings. The zero value is a connecting point.
      properties:
        end_point: {type: boolean}
        segment: {type: string, description: end or inside}
        send_cc: {type: boolean}
        monitor_cc: {type: boolean}
        cc_level: {type: string, description: end-to-end or segment}
    Packets:
      type: object
      description: Packets counts the packets that arrive on an AAL2 channel.
      required: [forwarded, octets, discarded]
      properties:
        forwarded: {type: integer, format: int64, minimum: 0}
        octets: {type: integer, format: int64, minimum: 0, description: their payload}
        discarded: {type: integer, format: int64, minimum: 0}
    Path:
      type: object
      description: Path is a virtual path to a peer as it is now.
      required: [peer, vpci, at, state, assigner, calls, reserved_in, reserved_out, blocked_locally, blocked_remotely, out_of_service, reduction_percent]
      properties:
        peer: {type: string}
        vpci: {type: integer, format: int64, minimum: 0}
        at: {type: string}
        state: {type: string, description: 'unavailable, failed, resetting, blocked or available'}
        assigner: {type: string, description: local or remote}
        calls: {type: integer, format: int64, description: VCIs in use}
        bandwidth: {type: integer, format: int64, minimum: 0}
        reserved_in: {type: integer, format: int64, minimum: 0}
        reserved_out: {type: integer, format: int64, minimum: 0}
        blocked_locally: {type: boolean}
        blocked_remotely: {type: boolean}
        out_of_service: {type: integer, format: int64, description: VCIs that await the acknowledgement of a reset}
        reduction_percent: {type: integer, format: int64, description: of calls refused because the peer is congested}
    PathCheck:
      type: object
      description: PathCheck is the outcome of a VPCI consistency check.
      required: [peer, vpci, result]
      properties:
        peer: {type: string}
        vpci: {type: integer, format: int64, minimum: 0}
        result: {type: string, description: 'passed, failed or not-performed'}
        detail: {type: string}
    PathUse:
      type: object
      description: PathUse is what an AAL2 path holds, and what it has sent.
      required: [channels, reserved_bit_rate, sent_cells, sent_octets, dropped_cells, fill]
      properties:
        channels: {type: integer, format: int64}
        reserved_bit_rate: {type: integer, format: int64, minimum: 0, description: with packet headers}
        capacity_bit_rate: {type: integer, format: int64, minimum: 0}
        sent_cells: {type: integer, format: int64, minimum: 0}
        sent_octets: {type: integer, format: int64, minimum: 0}
        dropped_cells: {type: integer, format: int64, minimum: 0}
        fill: {type: number, description: 'of the cells sent, from 0 to 1'}
    Port:
      type: object
      description: Port is a port as it is now.
      required: [name, overbooking, in_packing, up, reserved_in, reserved_out, capabilities]
      properties:
        name: {type: string}
        pseudowire: {$ref: '#/components/schemas/Pseudowire'}
        udp: {$ref: '#/components/schemas/UDP'}
        atm: {$ref: '#/components/schemas/ATM'}
        call_upc: {type: string, description: unless it is on}
        rate: {type: integer, format: int64, minimum: 0}
        buffer: {type: integer, format: int64, minimum: 0, description: cells}
        overbooking: {type: number}
        in_packing: {type: integer, format: int64, minimum: 0}
        shutdown: {type: boolean}
        up: {type: boolean}
        detail: {type: string, description: 'why it is down, or a caution'}
        mode: {type: string}
        capacity: {type: integer, format: int64, minimum: 0, description: rate × overbooking}
        reserved_in: {type: integer, format: int64, minimum: 0}
        reserved_out: {type: integer, format: int64, minimum: 0}
        capabilities: {$ref: '#/components/schemas/PortCapabilities'}
        counters: {allOf: [{$ref: '#/components/schemas/PortCounters'}], description: absent if the port does not see cells}
        card_counters: {$ref: '#/components/schemas/CardCounters'}
    PortCapabilities:
      type: object
      description: PortCapabilities is what a port can do.
      required: [backend, can, max_vpi, max_vci]
      properties:
        backend: {type: string}
        can: {type: array, items: {type: string}, description: 'of vp, upc, oam, multipoint, aal and counters'}
        max_vpi: {type: integer, format: int64, minimum: 0}
        max_vci: {type: integer, format: int64, minimum: 0}
        line_rate: {type: integer, format: int64, minimum: 0}
    PortCounters:
      type: object
      description: PortCounters counts a port's cells.
      required: [received, sent, tagged, discarded]
      properties:
        received: {type: integer, format: int64, minimum: 0}
        sent: {type: integer, format: int64, minimum: 0}
        tagged: {type: integer, format: int64, minimum: 0}
        discarded: {type: integer, format: int64, minimum: 0}
        errors: {type: object, description: by reason, additionalProperties: {type: integer, format: int64, minimum: 0}}
    Problem:
      type: object
      description: 'Problem is one mistake: where, what, and what would work.'
      required: [file, line, column, message]
      properties:
        file: {type: string}
        line: {type: integer, format: int64}
        column: {type: integer, format: int64}
        message: {type: string}
    Problems:
      type: object
      description: Problems is a bounded list of problems. The zero value is empty.
      properties:
        list: {type: array, items: {$ref: '#/components/schemas/Problem'}}
        omitted: {type: integer, format: int64, description: how many more there were}
    Pseudowire:
      type: object
      description: Pseudowire is the encapsulation of a port on Ethernet.
      required: [interface, in_label, out_label, control_word]
      properties:
        interface: {type: string}
        vlan: {type: integer, format: int64, minimum: 0}
        in_label: {type: integer, format: int64, minimum: 0}
        out_label: {type: integer, format: int64, minimum: 0}
        peer_mac: {type: string}
        next_hop: {type: string}
        control_word: {type: boolean}
        sequence_numbers: {type: boolean}
        out_packing: {type: integer, format: int64, minimum: 0}
        packing_wait_ns: {type: integer, format: int64}
        traffic_class: {$ref: '#/components/schemas/Marks'}
        vlan_priority: {$ref: '#/components/schemas/Marks'}
    Rates:
      type: object
      description: Rates are cells a second.
      required: [received, forwarded, tagged, discarded, noncompliant]
      properties:
        received: {type: number}
        forwarded: {type: number}
        tagged: {type: number}
        discarded: {type: number}
        noncompliant: {type: number}
    Signal:
      type: object
      description: Signal is a key or a tone. Without a Name, it stops the one that is on.
      additionalProperties: false
      properties:
        name: {type: string, description: '0 to 9, *, #, A to D, or a tone such as busy'}
        duration_ns: {type: integer, format: int64, description: 0 lasts until it is stopped}
    Target:
      type: object
      description: 'Target is what maintenance is for: all of a peer''s paths, or one. A reset may also be for one VCI of a path, or for one signalling identifier.'
      required: [peer]
      additionalProperties: false
      properties:
        peer: {type: string}
        vpci: {type: integer, format: int64, minimum: 0}
        vci: {type: integer, format: int64, minimum: 0}
        local_sid: {type: integer, format: int64, minimum: 0}
        remote_sid: {type: integer, format: int64, minimum: 0}
    Termination:
      type: object
      description: Termination is the end of a bearer that is a stream of UDP datagrams.
      required: [format, local, remote, packet_octets]
      properties:
        format: {type: string, description: 'rtp-pcma, rtp-pcmu, cesopsn or satop'}
        local: {type: string}
        remote: {type: string}
        packet_octets: {type: integer, format: int64, minimum: 0}
        ssrc: {type: integer, format: int64, minimum: 0}
    Timer:
      type: object
      description: Timer is one of the signalling timers.
      required: [name, purpose, value_ns, default_ns, min_ns, max_ns, running, expiries]
      properties:
        name: {type: string}
        purpose: {type: string}
        value_ns: {type: integer, format: int64}
        default_ns: {type: integer, format: int64}
        min_ns: {type: integer, format: int64}
        max_ns: {type: integer, format: int64}
        running: {type: integer, format: int64}
        expiries: {type: integer, format: int64, minimum: 0}
    Top:
      type: object
      description: Top is the traffic of one interval.
      required: [seconds, total, active, flows]
      properties:
        seconds: {type: number, description: how long the interval really was}
        total: {allOf: [{$ref: '#/components/schemas/Rates'}], description: of all that match}
        active: {type: integer, format: int64, description: how many directions had cells}
        flows: {type: array, items: {$ref: '#/components/schemas/FlowRate'}, description: 'the worst violators, then the busiest'}
    TracedMessage:
      type: object
      description: TracedMessage is a message on a signalling link.
      required: [time, link, sent, protocol, summary, local, remote, stream, m3ua]
      properties:
        time: {type: string, format: date-time}
        link: {type: string}
        sent: {type: boolean}
        peer: {type: string, description: of a user part's message}
        protocol: {type: string, description: 'the user part, or m3ua for the link''s own messages'}
        summary: {type: string}
        local: {type: string}
        remote: {type: string}
        stream: {type: integer, format: int64, minimum: 0}
        m3ua: {type: string, format: byte, description: the whole message}
        bicc: {type: string, format: byte, description: 'in its place, on a link without M3UA'}
        missed: {type: integer, format: int64, minimum: 0, description: messages before it that the reader was too slow for}
    UDP:
      type: object
      description: UDP is the addresses of a port that carries a cell in each datagram.
      required: [local, remote]
      properties:
        local: {type: string}
        remote: {type: string}
