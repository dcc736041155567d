# A job follows the machine's present zone, or its own TZ in any usual form. Any other TZ is named, and stops nothing.
unset TZ; ln -sf /usr/share/zoneinfo/UTC /etc/localtime
next() { unitrc status --json "$1" | sed -n "s|.*\"nextRun\": *\"[^T]*T\(..:..\).*|$2: \1 UTC|p"; }
unit web <<<'{ supervise: yes, command: /t/napd 300 }'; TZ=Asia/Tokyo quietly rc-service web start
ln -sf /usr/share/zoneinfo/Asia/Kolkata /etc/localtime
unit job <<<'{ schedule: 0 9 * * *, command: "true" }'; quietly rc-service job start; next job machine
for zone in :/etc/localtime JST-9 :/usr/share/zoneinfo/Asia/Tokyo ''; do
  unit job <<<"{ schedule: 0 9 * * *, command: 'true', env: { TZ: '$zone' } }"
  quietly rc-service job restart; next job "TZ=$zone"
done
unit job <<<'{ schedule: 0 9 * * *, command: "true", env: { TZ: Asia/Tokio } }'
mentions Asia/Tokio unitrc lint job
mentions Asia/Tokio rc-service job restart; states job
script other <<<'command=/bin/true rc_schedule="0 9 * * *"; export TZ=Asia/Tokio'
mentions Asia/Tokio rc-service other start; states other
