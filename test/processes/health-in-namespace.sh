# A check is made in its daemon's network, whichever network the supervisor is in.
echo fine >/t/index.html
web() {
  printf 'supervise: yes\ncommand: busybox httpd -f -p 127.0.0.1:%s -h /t\nstart check: healthy\nstart timeout: %s\nhealthcheck:\n  %s\n' "$2" "$3" "$4" | unit "$1"
}
apart() { unshare --net sh -c 'busybox ip link set lo up; exec "$@"' sh "$@"; }
web inside 8081 20sec 'http: http://127.0.0.1:8081/'
web outside 8082 20sec 'tcp: 8082'
web program 8083 20sec 'command: busybox wget -Y off -qO- http://127.0.0.1:8083/'
web mistaken 8084 2sec 'tcp: 8082'
verdict apart rc-service inside start
verdict rc-service outside start
verdict apart rc-service program start
mentions 'health check,ECONNREFUSED' apart rc-service mistaken start
states inside outside program mistaken
