# The main job, for any engine. The suite defines how its engine does these:
#   create ID [ANNOTATION=VALUE...]   starts a container of $ROOTFS that sleeps as uid $SYSTEM
#   enter UID ID COMMAND...           runs a command in it
#   remove ID
#   on_host COMMAND...                runs a command where the engine runs
# The host has examples/demo/policy.json as the policy "demo".

SYSTEM=1000 APP=10123

# serve ID NAME: a service that echoes, whose interface is test.ID.
serve() {
	enter $SYSTEM "$1" sh -c "binderbox service echo $2 --interface test.$1 </dev/null >/dev/null 2>&1 &
		binderbox service wait $2 --timeout 60" >/dev/null
}

# instances JQ-FILTER: of `binderbox ls --json`.
instances() {
	on_host binderbox ls --json | jq -r "$1"
}

instance_count_is() {
	[ "$(instances length)" -eq "$1" ]
}

is_gone() {
	! on_host grep -qs '^State:.[^Z]' "/proc/$1/status"
}

# The service writes to the caller's pipe, and sends back a file that the caller has opened.
assert_descriptors_pass() {
	run enter $APP "$1" sh -c 'binderbox service dump power "through a pipe" | cat
		binderbox service call power 1 fd /bin/busybox --decode fd'
	assert_success
	assert_line "through a pipe"
	assert_line /bin/busybox
}

assert_own_power() {
	run enter $SYSTEM "$1" sh -c "binderbox service list; id -u
		binderbox service call power 1 s16 'from $1' --decode s16"
	assert_success
	assert_line --regexp "power: \[test\.$1\]"
	assert_line $SYSTEM
	assert_line "from $1"
}

assert_policy_holds() {
	local logs

	# shellcheck disable=SC2016 # for the container's shell
	run enter $APP "$1" sh -c 'for words in "check power" "check keystore" "echo rootkit"; do
		timeout 60 binderbox service $words >/dev/null 2>&1; echo "$words: $?"; done'
	assert_line "check power: 0"
	assert_line "check keystore: 1"
	assert_line "echo rootkit: 1"
	mapfile -t logs < <(instances '.[].log')
	eventually on_host grep -qE "denied +\{ find \}.*uid=$APP.*keystore" "${logs[@]}"
	eventually on_host grep -qE "denied +\{ add \}.*uid=$APP.*rootkit" "${logs[@]}"
}

# remove_all ID...: and nothing of their instances is left.
remove_all() {
	local id pid pids

	pids=$(instances '.[].pids[]')
	assert [ -n "$pids" ]
	for id; do
		remove "$id"
	done
	eventually instance_count_is 0
	for pid in $pids; do
		eventually is_gone "$pid"
	done
}

# [BACKEND=kernel] main_job [CHECK]: CHECK is one more, and gets the id of a running container.
main_job() {
	local first

	create one io.binderbox.policy=demo 3>&- &
	first=$!
	create two io.binderbox.policy=demo
	wait "$first"
	assert_equal "$(instances 'map(.backend) | join(" ")')" "${BACKEND:-user} ${BACKEND:-user}"

	serve one power
	serve two power
	serve one keystore
	assert_own_power one
	assert_own_power two
	enter $SYSTEM one binderbox service check keystore
	run enter $SYSTEM two binderbox service check keystore
	assert_failure 1
	assert_output --partial "not found"

	assert_policy_holds one
	[ -n "${REDUCED-}" ] || assert_descriptors_pass two
	"${1:-true}" one
	remove_all one two
}
