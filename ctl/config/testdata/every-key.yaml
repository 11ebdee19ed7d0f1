# Every key stands here once at least, so that the tests of the schema try them all.
node:
  {name: a, point_code: 1, socket: /s, socket_group: adm, state_dir: /d, pin_dir: /p, metrics: "127.0.0.1:9453", metrics_connections: 7,
   journal: true, web_config: web.yaml}
include: none/*.yaml
ports:
  west:
    pseudowire:
      {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02", control_word: true, vlan: 30,
       in_packing: 2, out_packing: 2, packing_wait: 1ms, sequence_numbers: true, traffic_class: {cbr: 5}, vlan_priority: 3}
    call_upc: monitor
    rate: oc3
    buffer: 4000
    overbooking: 1.5
    shutdown: false
  east:
    {pseudowire: {interface: eth2, in_label: 101, out_label: 201, next_hop: 192.0.2.9, control_word: true},
     in_packing: 2, out_packing: 2, packing_wait: 1ms, sequence_numbers: true, traffic_class: 1, vlan_priority: {rt-vbr: 4}}
  lab: {udp: {local: "127.0.0.1:10001", remote: "127.0.0.1:10002"}}
  card: {atm: {device: 0, payload: aal5}}
contracts:
  voice: {category: cbr, pcr: 5000, pcr0: 1, cdvt: 250us, tagging: true}
  video: {category: rt-vbr, conformance: vbr.3, pcr: 10Mbit/s, scr: 1, mbs: 200}
  elastic: {category: abr, pcr: 1000, mcr: 10}
aal2_paths:
  trunk: {at: east/0/40, contract: voice, upc: "on", timer_cu: 1ms, max_packet: 45}
connections:
  full:
    a: west/0/100
    b: east/0/100
    contract: voice
    a_to_b: {category: ubr}
    b_to_a: video
    upc: monitor
    one_way: false
    frame_discard: true
    shutdown: false
    oam:
      {end_point: true, segment: end, send_cc: true, monitor_cc: true, cc_level: segment,
       a: {end_point: true, segment: end, send_cc: true, monitor_cc: true, cc_level: end-to-end}, b: {}}
  tree: {a: west/0/101, leaves: [east/0/101]}
  line: {a: west/1/32, b: east/1/32, aal1: {service: e1, dummy_cells: true, pcr: 6000, cdvt: 3ms}}
  talk: {a: west/0/40/8, b: east/0/40/8, bit_rate: 64kbit/s, packet_octets: 40, tolerance: 50ms}
  phone:
    a: west/1/33
    b: {rtp: {local: "192.0.2.1:5004", remote: "192.0.2.2:5004", packet_octets: 160, codec: pcmu, ssrc: 7}}
    aal1: {timeslots: 1, partial_fill: 20}
  slots: {a: {cesopsn: {local: "192.0.2.1:5006", remote: "192.0.2.2:5006"}}, b: west/1/34, aal1: 4}
  whole: {a: west/1/35, b: {satop: {local: "192.0.2.1:5008", remote: "192.0.2.2:5008"}}, aal1: e1}
signalling:
  links:
    out:
      {protocol: m3ua, transport: tcp, connect: 192.0.2.2, local: [192.0.2.1], role: asp, routing_context: 1, traffic_mode: override,
       network_indicator: national, network_appearance: 1, asp_identifier: 1, heartbeat: 5s}
    in: {listen: 192.0.2.1, allow: 192.0.2.0/24}
  peers:
    wide:
      point_code: 2
      protocol: bisup
      links: [out, in]
      assignment_option: 1
      hop_counter: true
      aesa_routing: true
      segmentation: true
      transit_network: 288
      international: true
      country_code: 44
      paths:
        1: {at: east/2, bandwidth: 1000, min_vci: 32, max_vci: 99, assigner: auto, delay: 1ms, delta_cdvt: 1ms, cdv: 1ms, clr: 1e-9,
            qos_classes: [1], capabilities: dbr}
    tdm:
      {protocol: isup, point_code: 3, links: out, cics: 1-30, controls: odd, codecs: g711a, max_message: 268, hop_counter: true,
       fallback: true, media: west/3/101, hold_iam: true, echo_control: true}
    serving:
      {protocol: bicc, point_code: 4, links: out, cics: 1-30, controls: odd, codecs: [g711a], max_message: 268, hop_counter: true,
       fallback: true, bearer: aal2, bearer_setup: forward, notify: true, idle_bearers: 1, gateway: false, redirection: true}
    relay: {protocol: alcap, point_code: 4, links: out, paths: {1: {aal2_path: trunk, cids: 20-99, bandwidth: 1000, owner: auto}}}
  routes: {default: wide}
  temporary_routes: {3: [wide]}
  transit_networks: {288: wide}
  translations: {47.0005.80: 3001}
  subscribers:
    1001:
      {at: west/4, bandwidth: 1000, min_vci: 32, max_vci: 99, answer: auto, answer_delay: 1s, access_delay: 1ms, cdvt: 1ms, aal: [5],
       confirm: true, multihomed: true, transit_network: 288, tones: true}
    1002: {at: west/5, announcement: 1}
  narrowband_subscribers:
    1101:
      {lines: 1, media: {rtp: {local: "192.0.2.1:6000", remote: "192.0.2.2:6000"}}, codecs: g711a, answer: auto, answer_delay: 1s,
       services: clip, speech_only: true, echo_control: true, tones: true, announcement: 1, forward_always: 1, forward_busy: 2,
       forward_no_reply: 3, no_reply: 20s}
  permanent_calls:
    backup:
      {from: 1001, to: 3001, contract: voice, a_to_b: voice, b_to_a: voice, max_backward_cdvt: 1ms, clipping: true, minimum: voice,
       alternative: [voice, voice], qos_class: 1, max_cdv: 1ms, clr: 1e-7, max_delay: 20ms, transit_network: 288,
       calling_category: ordinary, abt: dt, rm_rate: 10, icr: 10, tbe: 512, rif: 1/16, rdf: 1/16, parameters: user-to-user=00}
  timers: {T7b: 25s}
  transit_network: 289
  max_reroutes: 5
  cdv: 1ms
  abr: {icr: 1000, tbe: 512, rif: 1/64, delay: 1ms}
  international: {country_code: 33, prefix: "00", cdvt_max: 2ms}
  biwf: {address: 47.0005.80ffe1000000f21a0001.000000000001.00, tolerance: 100ms, hairpin: "127.0.0.1:40000", hairpin_calls: 2}
  mediation: false
  hard_to_reach: 44
  cdvt_added: 1ms
  cdvt_default: 1ms
  cdvt_max: 10s
  max_calls: 1000
  hop_count: 31
  controlling: true
  call_records: log
  bisup_codes: no-codes.yaml
