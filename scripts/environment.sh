# Sourced by the other scripts: makes a virtual environment with FollowSpot in it, and activates it.
# Usage: . scripts/environment.sh EXTRAS      (EXTRAS as in "test", or "" for none)

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
extras=$1
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE  # set by the ROS wheels of whichever environment called us

if [ -n "${ROS_DISTRO:-}" ] && "${PYTHON:-python3}" -c 'import rclpy' 2>/dev/null; then
  venv=$root/.venv-$ROS_DISTRO
  create=("${PYTHON:-python3}" -m venv --system-site-packages)
else
  venv=$root/.venv
  extras=ros${extras:+,$extras}
  create=()
  suits='import platform, sys
sys.exit(not ((3, 10) <= sys.version_info < (3, 14) and (sys.platform, platform.machine()) == ("linux", "x86_64")))'
  for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.10}; do
    if "$python" -c "$suits" 2>/dev/null; then
      create=("$python" -m venv)
      break
    fi
  done
  if [ ${#create[@]} -eq 0 ]; then
    echo "The ROS 2 wheels need Python 3.10 to 3.13 on x86-64 Linux." >&2
    echo "Name such an interpreter in PYTHON, or source a ROS 2 install first." >&2
    exit 1
  fi
fi

stamp=$venv/installed-$(echo "$root $extras" | cat - "$root/setup.py" | cksum | cut -d' ' -f1)
if [ ! -e "$stamp" ]; then
  echo "Installing into $venv; the first time takes a minute or two." >&2
  if [ ! -x "$venv/bin/pip" ] && ! "${create[@]}" "$venv" >&2; then
    echo "Cannot make a virtual environment. On Debian or Ubuntu: apt install python3-venv" >&2
    exit 1
  fi
  "$venv/bin/python" -m pip install --quiet --editable "$root${extras:+[$extras]}" >&2
  touch "$stamp"
fi
export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH

# Nothing that these scripts start may reach, or hear, a robot on the network.
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
if [ "${ROS_DISTRO:-}" = humble ]; then export ROS_LOCALHOST_ONLY=1; fi
