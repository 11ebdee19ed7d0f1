package web

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"

	toolkit "github.com/prometheus/exporter-toolkit/web"

	"atmswitch/ctl/config"
)

// Address is the daemon's TCP listener, with the TLS and the passwords of node.web_config.
type Address struct {
	net.Listener
	file string
	tls  bool
}

// Listen opens node.metrics. It fails rather than serve with less protection than was asked for.
func Listen(node config.Node) (*Address, error) {
	file := readWebConfig(node)
	if err := toolkit.Validate(node.WebConfig); err != nil {
		var problems config.Problems
		file.explain(err, &problems)
		return nil, problems.Err()
	}
	listener, err := net.Listen("tcp", node.Metrics)
	if err != nil {
		return nil, fmt.Errorf(`node.metrics: %w; choose another address, or "off"`, err)
	}
	return &Address{listener, node.WebConfig, file.asksForTLS()}, nil
}

// Serve is server.Serve. The file and its certificates are read again for each
// connection, and its passwords for each request.
func (a *Address) Serve(server *http.Server, log *slog.Logger) error {
	return toolkit.Serve(a.Listener, server, &toolkit.FlagConfig{WebConfigFile: &a.file}, slog.New(faultsOnly{log.Handler()}))
}

// CheckScheme refuses a file that has turned TLS on or off since Listen, which would not take effect.
func (a *Address) CheckScheme(node config.Node) error {
	var problems config.Problems
	if file := readWebConfig(node); toolkit.Validate(a.file) == nil && file.asksForTLS() != a.tls {
		problems.Addf(file.positionOf(tlsSection), "web_config: TLS cannot be turned on or off while the daemon runs; change it back, or restart atmd")
	}
	return problems.Err()
}

// faultsOnly drops the toolkit's announcements, as the daemon makes its own.
type faultsOnly struct{ slog.Handler }

func (h faultsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
