# The TZ that a container is started with is its machine's zone.
. "${BASH_SOURCE%/*}/../support/container.sh"
rm -rf /run/openrc; echo 'rc_sys=docker' >/etc/rc.conf; ln -sf /usr/share/zoneinfo/UTC /etc/localtime
unit job <<<'{ schedule: 0 9 * * *, command: "true" }'; enable default job
TZ=Asia/Tokyo boot; booted
inside unitrc status --json job | sed -n 's|.*"nextRun": *"[^T]*T\(..:..\).*|\1 UTC|p'
kill -TERM "$init"; ended
