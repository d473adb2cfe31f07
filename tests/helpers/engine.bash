# What the suites of the container engines share. Load it after `common`. Each test has a sandbox
# of its own: call engine_setup_file, engine_setup and sandbox_stop from bats's own three.

# shellcheck source=examples/demo/bundle.bash
. "$TOP/examples/demo/bundle.bash"
# shellcheck source=tests/helpers/sandbox.bash
. "$TOP/tests/helpers/sandbox.bash"
# shellcheck source=tests/helpers/main-job.bash
. "$TOP/tests/helpers/main-job.bash"

engine_setup_file() {
	export ROOTFS=$BATS_FILE_TMPDIR/rootfs PATH=$PATH:/usr/sbin
	make_rootfs "$ROOTFS"
}

# The user backend, so that a host with binderfs tests the same.
engine_setup() {
	sandbox_start
	sandbox_write /etc/binderbox/policies/demo.json <"$TOP/examples/demo/policy.json"
	sandbox_write /etc/binderbox/binderbox.json <<<'{"version": 1, "backend": "user"}'
}

on_host() {
	sandboxed "$@"
}

# The main job's three, for an OCI runtime with no engine. $RUNTIME is its command line.
use_runtime() {
	RUNTIME=("$@")

	# shellcheck disable=SC2016,SC2317 # jq's variables; main_job calls these
	{
		create() {
			local bundle=$BATS_TEST_TMPDIR/$1

			write_bundle "$bundle" "$ROOTFS" --argjson id "$SYSTEM" --arg pairs "${*:2}" '
				.process.user = {uid: $id, gid: $id} | .linux.cgroupsPath |= "/" + . |
				.annotations = ($pairs | split(" ") | map(split("=") | {(.[0]): .[1]}) | add)'
			on_host "${RUNTIME[@]}" run --detach --bundle "$bundle" "$1" \
				</dev/null &>"$bundle/out" || fail "$(<"$bundle/out")"
		}
		enter() {
			on_host "${RUNTIME[@]}" exec --user "$1:$1" "${@:2}"
		}
		remove() {
			on_host "${RUNTIME[@]}" delete --force "$1"
		}
	}
}
