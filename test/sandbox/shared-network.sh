# A private network is the service's, and not one launch's. Its checks reach it, and its `listen` sockets are outside.
file /t/server <<'END'
#!/usr/bin/perl
use IO::Socket;
my $server = $ENV{LISTEN_FDS} ? IO::Socket::INET->new_from_fd(3, 'r+')
  : IO::Socket::INET->new(LocalAddr => '127.0.0.1:8111', Listen => 9, ReuseAddr => 1) or die;
IO::Socket::UNIX->new(Type => SOCK_DGRAM, Peer => $ENV{NOTIFY_SOCKET})->send('READY=1') if $ENV{NOTIFY_SOCKET};
$SIG{PIPE} = 'IGNORE';
while (my $client = $server->accept) { <$client>; print $client "HTTP/1.0 200 OK\r\n\r\n" }
END
ask=(bash -c 'exec 3<>/dev/tcp/127.0.0.1/8111 && echo >&3 && grep -q OK <&3')
asked() { if quietly "${@:2}" "${ask[@]}"; then echo "answers $1"; else echo "no answer $1"; fi; }
served() { printf '%s\n' 'sandbox: { preset: strict, private network: yes }' 'command: /t/server' "${@:2}" | unit "$1"; }
network() { readlink "/proc/$(live server)/ns/net"; }

served kept 'supervise: yes' 'ready: { http: "http://127.0.0.1:8111/" }' 'runtime directory: kept' \
  'start pre: [sh, -c, "readlink /proc/self/ns/net >/run/kept/network"]'
verdict rc-service kept start
asked outside; asked inside unitrc exec kept --
[ "$(network)" = "$(cat /run/kept/network)" ] && echo "the hook had the same network"
echo '# its anchor is killed'
kill -9 "$(live unitrc-anchor)"; eventually '[ -z "$(live unitrc-anchor)" ]'
asked inside unitrc exec kept --
old=$(live server); kill "$old"; eventually '[ "$(live server)" -ne "$old" ]'
[ "$(network)" = "$(cat /run/kept/network)" ] && echo "the respawn has the same network"
verdict rc-service kept stop

served plain 'ready: { tcp: "127.0.0.1:8111" }'
verdict rc-service plain start; asked outside; verdict rc-service plain stop

served tells 'supervise: yes' 'start check: sd_notify'
verdict rc-service tells start; verdict rc-service tells stop

served listens 'supervise: yes' 'listen: "127.0.0.1:8111"' 'rolling: yes' 'ready: { http: "http://127.0.0.1:8111/" }'
verdict rc-service listens start; asked outside
before=$(network); verdict rc-service listens restart; asked outside
eventually '[ "$(live server | wc -l)" = 1 ]'
[ "$(network)" = "$before" ] && [ "$before" != "$(readlink /proc/self/ns/net)" ] && echo "a roll keeps the network"
verdict rc-service listens stop
eventually '[ -z "$(live unitrc-anchor)" ]'; running unitrc-anchor
