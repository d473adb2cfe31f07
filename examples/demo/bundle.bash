# Small OCI bundles made from the host's own programs, for the demo and the tests.

# add_program ROOTFS PROGRAM: copies it to /bin, with the libraries that it loads.
add_program() {
	local library

	cp "$2" "$1/bin/"
	for library in $(ldd "$2" 2>/dev/null | grep -o '/[^ ]*'); do
		[ -e "$1$library" ] || install -D "$library" "$1$library"
	done
}

# make_rootfs ROOTFS: busybox and the `binderbox` command.
make_rootfs() {
	local applet

	mkdir -p "$1"/{bin,dev,etc,mnt,proc,sys,tmp}
	add_program "$1" "$(command -v busybox)"
	for applet in $(busybox --list); do
		[ -e "$1/bin/$applet" ] || ln -s busybox "$1/bin/$applet"
	done
	add_program "$1" "$(command -v binderbox)"
	chmod -R a+rX "$1"
}

# write_bundle BUNDLE ROOTFS [JQ-ARGUMENT...]: a container that sleeps until it is deleted.
# Nothing in it speaks of binder. The arguments change its config.json.
write_bundle() {
	local bundle=$1 rootfs=$2 spec

	shift 2
	mkdir -p "$bundle"
	rm -f "$bundle/config.json"
	runc spec --bundle "$bundle"
	spec=$(jq --arg rootfs "$rootfs" --arg cgroup "binderbox-$$-$SRANDOM" '
		.root.path = $rootfs | .linux.cgroupsPath = $cgroup |
		.process.terminal = false | .process.args = ["sleep", "inf"] |
		.mounts += [{destination: "/tmp", type: "tmpfs", source: "tmpfs"}]' "$bundle/config.json")
	jq "${@:-.}" <<<"$spec" >"$bundle/config.json"
}
