package modeltest

import (
	"net/netip"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/model"
)

// NewMediaPort implements haltest.MediaRig.
func (r *Rig) NewMediaPort(name string) hal.Port {
	r.hosts++
	return hal.Port{Name: name, Media: hal.Media{Local: netip.MustParseAddr("192.0.2.1"), Remote: netip.AddrFrom4([4]byte{192, 0, 2, 1 + r.hosts})}}
}

// SendDatagram implements haltest.MediaRig.
func (r *Rig) SendDatagram(d haltest.Datagram) { r.collect(r.model.ReceiveDatagram(model.Datagram(d))) }

// SentDatagrams implements haltest.MediaRig.
func (r *Rig) SentDatagrams() (sent []haltest.Datagram) {
	for _, d := range r.model.Datagrams() {
		sent = append(sent, haltest.Datagram(d))
	}
	return sent
}
