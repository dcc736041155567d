# A user's services have the machine's limits and the user's own, not the first login's. Our runtime folder ends with the last logout.
. "${BASH_SOURCE[0]%/*}/support.sh"; use_rc_session; run=/run/user/$(id -u alice)
sed -i /pam_limits/d /etc/pam.d/runuser; echo 'alice - nproc 777' >/etc/security/limits.d/alice.conf
(ulimit -S -n 99; ulimit -S -f 99999; renice 7 $BASHPID >/dev/null; echo 300 >/proc/self/oom_score_adj
  exec runuser -u alice -- sh -c 'until [ -e /t/out-1 ]; do sleep 0.1; done') >/dev/null 2>&1 &
logins[1]=$!; comes_up; pid=$(live napd)
echo "limits of the login: $(grep -cE '(open files +99|file size +102398976) ' "/proc/$pid/limits")"
grep processes "/proc/$pid/limits" | xargs
echo "nice: $(($(ps -o ni= -p "$pid") - $(ps -o ni= -p 1))), OOM score: $(cat "/proc/$pid/oom_score_adj")"

install -d -o alice /t/kept; runuser -u alice -- sh -c "touch /t/kept/file; ln -s /t/kept $run/link"
log_out 1; goes_down; echo "after the last logout: $(ls /run/user), $(ls /t/kept)"

echo "a mount in the folder"
log_in 2; comes_up; mkdir "$run/mounted"; mount -t tmpfs tmpfs "$run/mounted"; install -o alice /dev/null "$run/mounted/file"
quietly rc-service user.alice stop; ls "$run" | xargs echo "stopped during the login:"
log_out 2; find "$run" -mindepth 1 -printf '%P\n'; umount "$run/mounted"

echo "a folder that another has made"
rm -r "$run"; install -d -o alice -m 700 "$run"
log_in 3; comes_up; log_out 3; goes_down; ls "$run"
