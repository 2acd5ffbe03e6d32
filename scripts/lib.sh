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
