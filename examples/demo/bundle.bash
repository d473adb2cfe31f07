# Small OCI bundles made from the host's own programs, for the demo and the tests.

# add_program ROOTFS PROGRAM: copies it to /bin, with the libraries that it loads.
add_program() {
	local library

	cp --remove-destination "$2" "$1/bin/"
	for library in $(ldd "$2" 2>/dev/null | grep -o '/[^ ]*'); do
		[ -e "$1$library" ] || install -D "$library" "$1$library"
	done
}

# make_rootfs ROOTFS: busybox and the `binderbox` command.
make_rootfs() {
	mkdir -p "$1"/{bin,dev,etc,mnt,proc,sys,tmp}
	add_program "$1" "$(command -v busybox)"
	"$1/bin/busybox" --install "$1/bin"
	add_program "$1" "$(command -v binderbox)"
	chmod -R a+rX "$1"
	chmod 1777 "$1/tmp"
}

# write_bundle BUNDLE ROOTFS [[JQ-OPTION...] JQ-FILTER]: a container that sleeps until it is
# deleted. Nothing in it speaks of binder. The filter changes its config.json.
write_bundle() {
	local bundle=$1 rootfs=$2 spec

	shift 2
	[ $# -gt 0 ] || set -- .
	mkdir -p "$bundle"
	rm -f "$bundle/config.json"
	runc spec --bundle "$bundle"
	spec=$(<"$bundle/config.json")
	jq --arg rootfs "$rootfs" --arg cgroup "binderbox-$$-$SRANDOM" "${@:1:$#-1}" '
		.root.path = $rootfs | .linux.cgroupsPath = $cgroup |
		.process.terminal = false | .process.args = ["sleep", "inf"] |
		.mounts += [{destination: "/tmp", type: "tmpfs", source: "tmpfs"}] | '"${!#}" \
		<<<"$spec" >"$bundle/config.json"
}
