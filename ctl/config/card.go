package config

import "atmswitch/hal"

var parsePayload = keyword(map[string]hal.Payload{"cells": hal.RawCells, "aal5": hal.AAL5Frames})

func readCard(outer record, port *Port) {
	for _, key := range append([]string{"pseudowire", "udp"}, framingKeys...) {
		if v := outer.get(key); v.given() {
			v.errorf("%s does not go with atm, which is a line of an ATM card; keep one of them", key)
		}
	}
	r, ok := outer.get("atm").record("device", "payload")
	if !ok {
		return
	}
	card := hal.ATM{Payload: hal.RawCells}
	read(r.get("payload"), &card.Payload, parsePayload)
	device := r.need("device", "0")
	if !read(device, &card.Device, whole[uint16](0, hal.MaxDevice)) {
		return
	}
	for _, other := range r.loader.config.Ports {
		if other.ATM == card {
			device.errorf("device %d is already port %q; a device has one port for cells, and one for aal5", card.Device, other.Name)
		}
	}
	port.ATM = card
}
