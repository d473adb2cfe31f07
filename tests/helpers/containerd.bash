# A containerd in the sandbox, with a configuration that `binderbox setup` has edited.

CONTAINERD_SOCKET=/run/private/containerd.sock

containerd_client() {
	sandboxed ctr --address $CONTAINERD_SOCKET "$@"
}

# Reads $SANDBOX/config.toml. It runs in a cgroup of its own, as it would under systemd.
start_containerd() {
	mkdir -p "$SANDBOX_CGROUP/containerd.service"
	IN_CGROUP=containerd.service sandboxed setsid --fork containerd --config "$SANDBOX/config.toml" \
		--root /run/private/root --state /run/private/state --address $CONTAINERD_SOCKET \
		</dev/null &>"$SANDBOX/containerd.log"
	eventually grep -qE 'successfully booted|^containerd: ' "$SANDBOX/containerd.log"
	grep -q 'successfully booted' "$SANDBOX/containerd.log" || fail "$(<"$SANDBOX/containerd.log")"
}

# The kubelet's side of the Container Runtime Interface is gRPC, which curl can speak. Messages are
# kept in hexadecimal here.

hex() {
	od -An -v -tx1 | tr -d ' \n'
}

varint() {
	local number=$1

	for (( ; number > 127; number >>= 7)); do
		printf %02x $((number & 127 | 128))
	done
	printf %02x "$number"
}

# number FIELD N; message FIELD PART...; text FIELD TEXT
number() {
	varint $(($1 << 3))
	varint "$2"
}

message() {
	local IFS='' body

	body=${*:2}
	varint $(($1 << 3 | 2))
	varint $((${#body} / 2))
	printf %s "$body"
}

text() {
	message "$1" "$(printf %s "$2" | hex)"
}

# cri METHOD PART...: prints the bytes of the answer, without gRPC's header.
cri() {
	local IFS='' body

	body=${*:2}
	printf '00%08x%s' $((${#body} / 2)) "$body" | tr a-f A-F | basenc --base16 --decode |
		sandboxed curl --silent --show-error --http2-prior-knowledge --max-time 60 \
			--unix-socket $CONTAINERD_SOCKET --header 'content-type: application/grpc' \
			--header 'te: trailers' --data-binary @- --dump-header cri.status --output cri.answer \
			"http://localhost/runtime.v1.RuntimeService/$1"
	grep -q '^grpc-status: 0' "$SANDBOX/cri.status" || fail "$1: $(<"$SANDBOX/cri.status")" || return
	tail -c +6 "$SANDBOX/cri.answer"
}

# cri_settings JQ-FILTER: of the settings that the CRI plugin has loaded. They are one string of
# its verbose status.
cri_settings() {
	eventually cri Status "$(number 1 1)" &>/dev/null
	cri Status "$(number 1 1)" | grep -ao '{"containerd":.*"stateDir":"[^"]*"}' | jq -cr "$1"
}
