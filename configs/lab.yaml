# A switch between two emulated routers, as Dynamips or GNS3 run them on this machine.

ports:                            # one 53-byte cell in each datagram
  r1:
    udp: {local: 127.0.0.1:10001, remote: 127.0.0.1:10002}
  r2:
    udp: {local: 127.0.0.1:10003, remote: localhost:10004}
    rate: e1                      # drop what an E1 could not carry

connections:
  ip: {a: r1/0/100, b: r2/0/200, frame_discard: true}
