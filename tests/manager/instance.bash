# An instance that lasts for one test, and commands inside it.

LOG=$BATS_TEST_TMPDIR/log
POLICY=$BATS_TEST_TMPDIR/policy.json
BACKGROUND=()

write_policy() {
	jq "${1:-.}" >"$POLICY" <<-'EOF'
		{
		  "version": 1,
		  "domains": [
		    { "name": "system", "uid": [0, 1000] },
		    { "name": "media", "uid": [1013] },
		    { "name": "app", "appid": ["10000-19999"] }
		  ],
		  "services": { "power": "power_service", "media.*": "media_service", "*": "other" },
		  "allow": [
		    { "source": "system", "target": "*", "perms": ["add", "find", "list"] },
		    { "source": "media", "target": "media_service", "perms": ["add"] },
		    { "source": "app", "target": "power_service", "perms": ["find"] }
		  ]
		}
	EOF
}

# configure MEMBERS: the host configuration, as the members of a JSON object.
configure() {
	export BINDERBOX_CONFIG=$BATS_TEST_TMPDIR/config.json
	echo "{\"version\": 1, $1}" >"$BINDERBOX_CONFIG"
}

# start_instance [OPTION...]: its log goes to $LOG.
start_instance() {
	need_root
	INSTANCE=test$BATS_TEST_NUMBER
	binderbox run --name "$INSTANCE" "$@" -- sh -c 'echo up; exec sleep 300' >"$LOG" 2>&1 3>&- &
	BACKGROUND+=($!)
	eventually logged '^up$'
}

stop_instance() {
	((${#BACKGROUND[@]})) || return 0
	kill "${BACKGROUND[@]}" 2>/dev/null || true
	kill -CONT "${BACKGROUND[@]}" 2>/dev/null || true
	wait "${BACKGROUND[@]}" || true
	cat "$LOG"
}

logged() {
	grep -qE -e "$1" "${2:-$LOG}"
}

# inside UID COMMAND...
inside() {
	timeout 60 binderbox exec "$INSTANCE" -- \
		setpriv --reuid "$1" --regid "$1" --clear-groups -- "${@:2}"
}

# in_background FILE UID COMMAND...: sets $PID to the command's own pid.
in_background() {
	local file=$BATS_TEST_TMPDIR/$1

	# shellcheck disable=SC2016 # the inner shell expands these
	binderbox exec "$INSTANCE" -- sh -c 'echo $$ >"$0"; exec "$@"' "$file.pid" \
		setpriv --reuid "$2" --regid "$2" --clear-groups -- "${@:3}" >"$file" 2>&1 3>&- &
	BACKGROUND+=($!)
	eventually test -s "$file.pid"
	PID=$(<"$file.pid")
	rm "$file.pid"
	BACKGROUND+=("$PID")
}

# printed FILE PATTERN
printed() {
	eventually logged "$2" "$BATS_TEST_TMPDIR/$1"
}

# publish UID NAME [OPTION...]
publish() {
	local file=echo${#BACKGROUND[@]}

	in_background "$file" "$1" binderbox service echo "${@:2}"
	printed "$file" registered
}

is_missing() {
	! inside 0 binderbox service check "$@"
}

# report_says stat|metrics FILTER
report_says() {
	manager-client report "$INSTANCE" "$1" | jq -e "$2" >/dev/null
}

manager_pid() {
	manager-client report "$INSTANCE" stat | jq .host_pid
}
