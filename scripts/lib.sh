# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What every script here shares. Source it; do not run it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=$ROOT/build
# Kernels live outside the checkout, so that a fresh clone does not build them again.
CACHE=${BUDDY_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/buddy}
export ROOT BUILD CACHE

say() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
	say "$@"
	exit 2
}

# quietly LOG COMMAND...: show the end of COMMAND's output only if it fails.
quietly() {
	local log=$1
	shift
	"$@" >"$log" 2>&1 && return
	tail -n 40 "$log" >&2
	die "'$1' failed; the whole log is $log"
}

# lock FILE: keep other runs out until this (sub)shell exits.
lock() {
	mkdir -p "${1%/*}"
	exec 9>"$1"
	flock 9
}

# link_tree DIR SOURCE...: mirror each absolute SOURCE into DIR as links, and drop stale ones.
link_tree() {
	local dir=$1
	shift
	mkdir -p "$dir"
	find "$dir" -xtype l -delete
	cp -rsf "$@" "$dir"
}

# is_fresh FILE: whether it was made within the last day.
is_fresh() {
	[ -n "$(find "$1" -maxdepth 0 -mtime 0 2>/dev/null)" ]
}

# arch_of KERNEL: the architecture of its programs, as Debian names it.
arch_of() {
	case $1 in
	arm64 | arm64-16k) echo arm64 ;;
	i386) echo i386 ;;
	*) echo amd64 ;;
	esac
}

# cross_prefix ARCH: what comes before "gcc" in the name of its compiler.
cross_prefix() {
	case $1 in
	arm64) echo aarch64-linux-gnu- ;;
	i386) echo i686-linux-gnu- ;;
	esac
}

# once DIR FUNCTION ARG...: fill DIR unless an earlier run finished it, then print it.
once() (
	dir=$1 fill=$2
	shift 2
	lock "$dir.lock"
	if [ ! -e "$dir/done" ]; then
		rm -rf "$dir"
		mkdir -p "$dir"
		"$fill" "$dir" "$@" >&2
		touch "$dir/done"
	fi
	echo "$dir"
)
