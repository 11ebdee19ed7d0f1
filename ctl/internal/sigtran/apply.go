package sigtran

import (
	"context"
	"errors"
	"maps"
	"net"
	"reflect"
	"slices"
	"time"

	"atmswitch/internal/wire/mtp"
)

// Apply brings the network to config. A link whose settings are the same keeps its association, unless this
// switch's point code changes. After an error the earlier configuration is still in force.
func (n *Network) Apply(config Config) error {
	if err := config.Check(); err != nil {
		return err
	}
	n.applying.Lock()
	defer n.applying.Unlock()
	if n.closed {
		return net.ErrClosed
	}
	links := make(map[string]Link, len(config.Links))
	for _, name := range slices.Sorted(maps.Keys(config.Links)) {
		if links[name] = config.Links[name].withDefaults(); links[name].Transport == SCTP {
			if err := CheckSCTP(); err != nil {
				return &LinkError{name, err}
			}
		}
	}
	if err := n.setListeners(links); err != nil {
		earlier := make(map[string]Link, len(n.links))
		for name, l := range n.links {
			earlier[name] = l.Link
		}
		err = errors.Join(err, n.setListeners(earlier))
		n.startListeners()
		return err
	}
	config.Links = links
	n.setLinks(config)
	n.startListeners()
	return nil
}

// Close sends what is queued and takes leave of every peer. It waits about a second at most for one that is gone.
func (n *Network) Close() {
	n.applying.Lock()
	defer n.applying.Unlock()
	n.closed = true
	_ = n.setListeners(nil) // only opening can fail
	n.setLinks(Config{})
	n.tasks.Wait()
}

func (n *Network) setLinks(config Config) {
	n.mu.Lock()
	defer n.mu.Unlock()
	earlier := n.links
	n.links = make(map[string]*link, len(config.Links))
	for name, settings := range config.Links {
		l := earlier[name]
		if l != nil && n.pointCode == config.PointCode && reflect.DeepEqual(l.Link, settings) {
			delete(earlier, name)
		} else {
			l = n.startLink(name, settings, l)
		}
		n.links[name], l.destinations = l, nil
	}
	n.pointCode = config.PointCode
	for _, l := range earlier {
		l.destinations = nil
		l.stop()
	}
	n.setDestinations(config.Destinations)
}

func (n *Network) setDestinations(wanted map[mtp.PointCode][]string) {
	if n.destinations == nil {
		n.destinations = map[mtp.PointCode]*destination{}
	}
	for _, d := range n.destinations {
		d.links = nil
	}
	for pc, names := range wanted {
		if n.destinations[pc] == nil {
			n.destinations[pc] = &destination{}
		}
		for _, name := range names {
			d, l := n.destinations[pc], n.links[name]
			d.links, l.destinations = append(d.links, l), append(l.destinations, pc)
		}
	}
	for _, l := range n.links {
		if l.association != nil {
			l.association.machine.SetDestinations(time.Now(), l.destinations)
		}
	}
	for _, pc := range slices.Sorted(maps.Keys(n.destinations)) {
		n.refresh(pc, n.destinations[pc])
		if _, ok := wanted[pc]; !ok {
			delete(n.destinations, pc)
		}
	}
}

// sharedListener is a socket that serves every link with its address.
type sharedListener struct {
	listener
	done    chan struct{}
	started bool
}

// setListeners closes before it opens, as a new address may overlap an old one. Associations outlive their listener.
func (n *Network) setListeners(links map[string]Link) error {
	wanted := map[string]string{} // socket to link
	for name, l := range links {
		if socket := l.socket(); socket != "" {
			wanted[socket] = name
		}
	}
	for socket, l := range n.listeners {
		if _, ok := wanted[socket]; !ok {
			close(l.done)
			l.close()
			delete(n.listeners, socket)
		}
	}
	var faults []error
	for _, socket := range slices.Sorted(maps.Keys(wanted)) {
		if n.listeners[socket] != nil {
			continue
		}
		ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
		l, err := listen(ctx, links[wanted[socket]])
		cancel()
		if err != nil {
			faults = append(faults, &LinkError{wanted[socket], err})
			continue
		}
		n.listeners[socket] = &sharedListener{listener: l, done: make(chan struct{})}
	}
	return errors.Join(faults...)
}

// startListeners begins to accept, once the links are there to take the connections.
func (n *Network) startListeners() {
	for socket, l := range n.listeners {
		if !l.started {
			l.started = true
			n.tasks.Go(func() { n.acceptLoop(socket, l) })
		}
	}
}
