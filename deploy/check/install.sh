#!/bin/sh
# Installs, upgrades and removes the amd64 packages in a clean Debian 13, under its own systemd: sudo install.sh [ROOT]
# The root is made with debootstrap and booted in an emulator with no network. Name a folder to keep it for next time.
# It needs the Debian packages debootstrap, e2fsprogs and qemu-system-x86.
set -eu
[ "$(id -u)" = 0 ] || { echo "debootstrap needs root" >&2 && exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM
root=$(realpath -m "${1:-$work/root}")
cd "$(dirname "$0")/../.."

if [ ! -e "$root/boot" ]; then
  debootstrap --variant=minbase --include=systemd-sysv,dbus,udev,kmod,nodejs,linux-image-cloud-amd64 trixie "$root"
fi

npm run --silent build
node deploy/build.mjs --arch amd64 --no-compress --package-version 1 --out "$work/check"
node deploy/build.mjs --arch amd64 --no-compress --package-version 2 --out "$work/check"
cp deploy/check/inside.sh "$work/check"
mke2fs -q -t ext4 -d "$work/check" "$work/check.img" 1G
mke2fs -q -t ext4 -d "$root" "$work/root.img" 3G

timeout --foreground 3600 qemu-system-x86_64 -m 2048 -smp 2 -cpu max -nic none -no-reboot -display none \
  -serial stdio -serial null \
  -drive "file=$work/root.img,format=raw,if=virtio,cache=unsafe" -drive "file=$work/check.img,format=raw,if=virtio" \
  -kernel "$root/vmlinuz" -initrd "$root/initrd.img" \
  -append 'root=/dev/vda rw console=ttyS0 quiet panic=-1 mitigations=off systemd.show_status=0 systemd.mask=serial-getty@ttyS0.service systemd.mount-extra=/dev/vdb:/mnt:ext4:ro systemd.unit=multi-user.target systemd.wants=kernel-command-line.service systemd.run="/bin/bash /mnt/inside.sh" systemd.run_success_action=poweroff-force systemd.run_failure_action=poweroff-force' \
  </dev/null | tee "$work/console"
grep -q 'All checks passed' "$work/console"
