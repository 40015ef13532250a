#!/usr/bin/env bash
# Usage: tools/slurm.sh start|stop DIR
# A private Slurm of one node, on the loopback interface, with its own munge and all its files in DIR.
# It needs Debian's slurmctld, slurmd, slurm-client and munge, and touches no other Slurm.
#
#   tools/slurm.sh start /tmp/slurm && export SLURM_CONF=/tmp/slurm/slurm.conf
set -euo pipefail
# shellcheck source=utils/options.sh
. "$(dirname "$0")/../utils/options.sh"
expect_arguments $# 2 2
PATH=$PATH:/usr/sbin
mkdir -p "$2"
dir=$(cd "$2" && pwd)
export SLURM_CONF=$dir/slurm.conf

# await COMMAND...: try it for up to 30 seconds.
await() {
  for _ in {1..300}; do
    "$@" && return
    sleep 0.1
  done
  return 1
}
idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }
no_jobs() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }
# A daemon removes this file as it ends, which may be at any moment.
pid() { cat "$dir/$1.pid" 2>/dev/null; }
# A daemon's number may since have gone to another process, so look for our directory in its arguments.
running() { number=$(pid "$1") && [[ -n $number ]] && grep -qsF "$dir/" "/proc/$number/cmdline"; }
ended() { ! running "$1"; }

stop() {
  if running slurmctld; then scancel --partition shared && await no_jobs || true; fi
  for daemon in slurmd slurmctld munged; do
    ended "$daemon" || kill "$(pid "$daemon")" || ended "$daemon"
    await ended "$daemon" || kill -KILL "$(pid "$daemon")" || ended "$daemon"
  done
}

start() {
  [[ $dir =~ ^[[:alnum:]/._-]+$ ]] || die "slurm.conf cannot hold the path $dir: choose a plain one"
  ended slurmctld || die "a Slurm is running in $dir already"
  # Slurm can listen either everywhere, or at the address of the machine's name.
  host=$(hostname -s)
  address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
  [[ $address == 127.* ]] || die "$(hostname) is $address: /etc/hosts must give it a loopback address"
  read -r controller node < <(python3 -c '
import socket
print(*(s.getsockname()[1] for s in [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]))')
  mkdir -p "$dir/state" "$dir/spool"
  (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
  cat >"$SLURM_CONF" <<EOF
ClusterName=linwave
SlurmctldHost=$host($address)
SlurmctldPort=$controller
SlurmdPort=$node
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
NodeName=$host NodeAddr=$address CPUs=4 RealMemory=16000
# Kaldi's slurm.pl asks for a partition of this name.
PartitionName=shared Nodes=ALL Default=YES State=UP
EOF
  trap stop EXIT
  munged --force --socket "$dir/munge.socket" --key-file "$dir/munge.key" --seed-file "$dir/munge.seed" \
    --pid-file "$dir/munged.pid" --log-file "$dir/munged.log"
  slurmctld -c -f "$SLURM_CONF"
  slurmd -c -f "$SLURM_CONF"
  await idle || die "Slurm did not start: see the logs in $dir"
  trap - EXIT
}

case $1 in
  start | stop) "$1" ;;
  *) die "\"$1\" is neither start nor stop" ;;
esac
