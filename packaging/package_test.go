package packaging

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"atmswitch/ctl"
	"atmswitch/ctl/config"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// The package is made of the binaries that the other tests run, as a release's take minutes to build.
func TestPackage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	shell{T: t}.run(`export ATMSWITCH_BIN=$1 VERSION=v1.2.3-rc1 DPKG_DEB_COMPRESSOR_TYPE=none
		./build-deb $2 "$1" "$3" && dpkg-deb -x "$3"/*.deb "$3/root"`, filepath.Dir(testbedtest.Binary(t, "atmd")), runtime.GOARCH, dir)
	deb, root := filepath.Join(dir, "atmswitch_1.2.3~rc1_"+runtime.GOARCH+".deb"), filepath.Join(dir, "root")
	unpacked := func(t *testing.T) shell { return shell{t, []string{"env", "-C", root, "LC_ALL=C.UTF-8"}} }

	t.Run("its life", func(t *testing.T) { testLifeOfThePackage(t, deb) })
	t.Run("demo", func(t *testing.T) {
		sandboxtest.Namespace(t) // skips without root
		unpacked(t).expect("usr/bin/atmctl demo --json policing", `"ok": true`)
	})
	t.Run("unit", func(t *testing.T) {
		// It warns of a misspelt key, and still succeeds.
		out := unpacked(t).run(`sed "s|=/usr/bin/|=$PWD/usr/bin/|" usr/lib/systemd/system/atmd.service >atmd.service
			MANPATH=$PWD/usr/share/man systemd-analyze verify ./atmd.service`)
		if strings.Contains(out, "atmd.service") {
			t.Error(out)
		}
		unpacked(t).run(`grep -qx "RuntimeDirectory=${1#/run/}" atmd.service`, filepath.Dir(config.DefaultSocket))
	})
	t.Run("manual pages", func(t *testing.T) {
		s := unpacked(t)
		for page, want := range map[string]string{"atmd": "--unload", "atmctl": "atmctl-call(1)", "atmctl-call-place": "--contract", "atmd.yaml": "pseudowire.in_label"} {
			s.expect("man -M usr/share/man $1", want, page)
		}
		if warnings := s.run("zcat usr/share/man/*/* | groff -k -t -man -Tutf8 -z -w mac"); warnings != "" {
			t.Error(warnings)
		}
	})
	t.Run("completions", func(t *testing.T) {
		s := unpacked(t)
		s.expect(". usr/share/bash-completion/completions/atmctl; . usr/share/bash-completion/completions/atmd; complete -p atmctl atmd", "__start_atmd")
		s.expect("cat usr/share/zsh/vendor-completions/_atmctl", "#compdef atmctl")
		s.expect("cat usr/share/fish/vendor_completions.d/atmctl.fish", "complete -c atmctl")
	})
	t.Run("examples", func(t *testing.T) {
		unpacked(t).run("usr/bin/atmctl check usr/share/doc/atmswitch/examples/edge.yaml && test -s usr/share/doc/atmswitch/docs/install.md")
		unpacked(t).expect(`cat ".$(sed -n 's/.*schema=//p' etc/atmd/atmd.yaml)"`, `"$schema"`)
	})
}

func TestTheExampleIsSoundOnceUncommented(t *testing.T) {
	file := filepath.Join(t.TempDir(), "atmd.yaml")
	shell{T: t}.run(`sed '/^node:/,$ s/^#//' atmd.yaml >"$1"`, file)
	cfg, err := ctl.Load(file)
	must(t, err)
	if len(cfg.Connections) != 2 {
		t.Errorf("%d connections, want 2", len(cfg.Connections))
	}
	shell{T: t}.run(`grep -qx "StateDirectory=${1#/var/lib/}" ../configs/atmd.service`, cfg.Node.StateDir)
}

func TestInstallFromAClone(t *testing.T) {
	t.Parallel()
	sandboxtest.Namespace(t) // skips without root
	checkout, err := filepath.Abs("..")
	must(t, err)
	dir := t.TempDir()
	s := shell{t, []string{"env", "-C", dir, "-u", "MAKEFLAGS", "-u", "VERSION", "GIT_CONFIG_GLOBAL=/dev/null"}}
	commit := s.run(`git init -q --bare origin && export GIT_DIR=$PWD/origin && git -C "$1" --work-tree=. add -A
		git -C "$1" --work-tree=. -c user.name=test -c user.email=test@localhost commit -qm all && git rev-parse --short=12 HEAD`, checkout)
	s.run(`git clone -q "file://$PWD/origin" clone`)

	// Go's cache goes by path, so the clone is built where the checkout is, in a mount namespace.
	const makeInClone = `unshare --mount sh -c 'mount --bind clone "$0" && make -C "$0" "$@"' "$1" DESTDIR="$PWD/root" PREFIX=/opt/atm "${@:2}"`
	s.expect(makeInClone, "Wrote", checkout, "install")
	for _, program := range []string{"atmd", "atmctl"} {
		s.expect("root/opt/atm/bin/$1 --version", program+" version unreleased, commit "+commit, program)
	}
	s.expect("root/opt/atm/bin/atmctl demo --json policing", `"ok": true`)
	s.expect("cat root/opt/atm/lib/systemd/system/atmd.service", "\nExecStart=/opt/atm/bin/atmd\n")

	must(t, os.WriteFile(filepath.Join(dir, "root", configFile), []byte("mine"), 0o600))
	s.expect(makeInClone, "Kept", checkout, "install")
	s.run(makeInClone, checkout, "uninstall")
	if left := s.run("find root ! -type d -print -exec cat {} +"); left != "root"+configFile+"\nmine" {
		t.Errorf("uninstall left:\n%s", left)
	}

	for script, want := range map[string]string{
		"touch clone/new; clone/scripts/version commit":                                                commit + "+modified",
		"git -C clone archive HEAD --prefix=archive/ scripts | tar -x; archive/scripts/version commit": commit,
		"mkdir clone/copy; cp -r clone/scripts clone/copy; clone/copy/scripts/version commit":          "unknown",
	} {
		if got := s.run(script); got != want {
			t.Errorf("%s: got %q, want %q", script, got, want)
		}
	}
}
