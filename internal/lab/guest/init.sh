#!/busybox sh
# The guest's first process. The kernel panics if it ends, and that ends QEMU.
set -e
/busybox mkdir -p /bin /host /changes /guest
/busybox --install -s /bin
export PATH=/bin

for module in /modules/*; do insmod "$module"; done

mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work guest /guest
mount -t proc proc /guest/proc
mount -t sysfs sysfs /guest/sys
mount -t bpf bpf /guest/sys/fs/bpf
mount -t devtmpfs dev /guest/dev
mkdir -p /guest/dev/pts /guest/dev/shm
mount -t devpts pts /guest/dev/pts
mount -t tmpfs run /guest/run
ln -s /proc/self/fd /guest/dev/fd
ip link set lo up

# The kernel patches its hot paths when the first tc hook comes and the last goes, and
# that can crash the emulator (see errEmulator). So one stays for good.
chroot /guest /bin/sh -c 'PATH=/usr/sbin:/usr/bin:/sbin:/bin; ip link add hooks type dummy && tc qdisc add dev hooks clsact'

cp /busybox /jobs /guest/run
until [ -e /guest/dev/vport0p1 ]; do sleep 0.1; done
exec switch_root /guest /run/busybox sh -c '
	/bin/sh /run/jobs </dev/null 2>&1 | /run/busybox cat >/dev/vport0p1
	/run/busybox poweroff -f'
