# The cache outside the tree, for what is fetched from Debian or built from its packages.

export CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/binderbox

die() {
	echo "${0##*/}: $*" >&2
	exit 125
}

# cached FOLDER STAMP COMMAND...
# Runs COMMAND... FOLDER, unless FOLDER was completed under the same STAMP. A second caller waits.
cached() (
	local folder=$1 stamp=$2

	mkdir -p "${folder%/*}"
	exec 9>"$folder.lock"
	if ! flock -n 9; then
		echo "Waiting for another process, which is making $folder" >&2
		flock 9
	fi
	[ "$(cat "$folder/stamp" 2>/dev/null)" != "$stamp" ] || return 0

	rm -rf "$folder"
	"${@:3}" "$folder" >&2
	echo "$stamp" >"$folder/stamp"
)
